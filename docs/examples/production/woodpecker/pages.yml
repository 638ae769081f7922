# Uploads the site: main to production, and any other branch to a preview with a namespace of its own.
when: { event: push }

steps:
  - name: prepare-production
    image: registry.example.com/slipway/pages-prepare:0.1.0
    settings:
      token: { from_secret: pages_token }
      account_id: "0123456789abcdef0123456789abcdef"
      project: shop
      kv:
        CARTS: shop-carts
      domains: [shop.example.com]
    when: { branch: main }

  - name: prepare-preview
    image: registry.example.com/slipway/pages-prepare:0.1.0
    settings:
      token: { from_secret: pages_token }
      account_id: "0123456789abcdef0123456789abcdef"
      project: shop
      environment: preview
      kv:
        CARTS: shop-carts-preview
    when:
      branch: { exclude: [main] }

  - name: upload
    image: node:22
    environment:
      CLOUDFLARE_API_TOKEN: { from_secret: pages_token }
      CLOUDFLARE_ACCOUNT_ID: "0123456789abcdef0123456789abcdef"
    commands:
      - npx --yes wrangler@4 pages deploy apps/site --project-name shop --branch "$${CI_COMMIT_BRANCH}"
