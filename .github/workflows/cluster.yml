name: Cluster

on:
  pull_request:
  push:
    branches: [main]

permissions:
  contents: read

jobs:
  kind:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    services:
      registry:
        image: registry:2
        ports: ["5000:5000"]
    env:
      BK_E2E_KUBECONFIG: ${{ github.workspace }}/../kind.kubeconfig
      BK_E2E_REGISTRY: 127.0.0.1:5000
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-node@v4
        with:
          node-version: 20
          cache: npm
      - uses: helm/kind-action@v1
        with:
          install_only: true
      - run: kind create cluster --name bk --kubeconfig "$BK_E2E_KUBECONFIG" --wait 3m
      - run: npm ci
      - run: npm run test:e2e -- test/e2e/cluster
