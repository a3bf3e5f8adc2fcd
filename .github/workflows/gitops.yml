# Opens a pull request for each deploy branch of deploy/. The repository, branch and commit come from the run itself.
name: GitOps

on:
  push:
    branches: [main, "release/**"]

permissions:
  contents: write
  packages: write
  pull-requests: write

# In order, so that an older commit's manifests never replace a newer one's.
concurrency:
  group: gitops-${{ github.ref }}
  cancel-in-progress: false

jobs:
  gitops:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - uses: docker/login-action@v3
        with:
          registry: ghcr.io
          username: ${{ github.actor }}
          password: ${{ github.token }}
      - run: ./bk test //deploy/...
      - run: ./bk gitops --define "registry=ghcr.io/${GITHUB_REPOSITORY,,}"
        env:
          # Pull requests that a workflow's own token opens start no checks. GITOPS_TOKEN, if it is set, has them run.
          GITHUB_TOKEN: ${{ secrets.GITOPS_TOKEN || github.token }}
