# Goes in .woodpecker/ or .github/.
targets:
  engine: { cargo_workspace: engine }
  cli: { paths: ["cli/**"], depends_on: [engine] }
