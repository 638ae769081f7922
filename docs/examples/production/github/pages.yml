# Uploads the site: main to production, and any other branch to a preview with a namespace of its own.
name: pages
on:
  push:
    branches: ["**"]
permissions: { contents: read }

jobs:
  pages:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@08c6903cd8c0fde910a37f88322edcfb5dd907a8 # v5.0.0
        with:
          persist-credentials: false

      - id: prepare-production
        if: github.ref == 'refs/heads/main'
        uses: slipway/slipway/plugins/pages-prepare@v0.1.0
        with:
          token: ${{ secrets.PAGES_TOKEN }}
          account_id: "0123456789abcdef0123456789abcdef"
          project: shop
          kv: |
            CARTS: shop-carts
          domains: shop.example.com

      - id: prepare-preview
        if: github.ref != 'refs/heads/main'
        uses: slipway/slipway/plugins/pages-prepare@v0.1.0
        with:
          token: ${{ secrets.PAGES_TOKEN }}
          account_id: "0123456789abcdef0123456789abcdef"
          project: shop
          environment: preview
          kv: |
            CARTS: shop-carts-preview

      - id: upload
        run: npx --yes wrangler@4 pages deploy apps/site --project-name shop --branch "$GITHUB_REF_NAME"
        env:
          CLOUDFLARE_API_TOKEN: ${{ secrets.PAGES_TOKEN }}
          CLOUDFLARE_ACCOUNT_ID: "0123456789abcdef0123456789abcdef"
