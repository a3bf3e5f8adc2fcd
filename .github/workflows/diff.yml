name: Manifest diff

on: pull_request

permissions:
  contents: read
  pull-requests: write

concurrency:
  group: diff-${{ github.event.number }}
  cancel-in-progress: true

jobs:
  comment:
    runs-on: ubuntu-latest
    steps:
      # The checkout is the pull request merged into its base, so the first parent is the base.
      - uses: actions/checkout@v4
        with:
          fetch-depth: 2
          persist-credentials: false
      - uses: actions/setup-node@v4
        with:
          node-version: 22
          cache: npm
      - run: ./bk diff HEAD^1 --format markdown > "$RUNNER_TEMP/diff.md"
      - run: cat "$RUNNER_TEMP/diff.md" >> "$GITHUB_STEP_SUMMARY"
      # A fork's token cannot comment.
      - if: github.event.pull_request.head.repo.full_name == github.repository
        run: gh pr comment "$NUMBER" --edit-last --create-if-none --body-file "$RUNNER_TEMP/diff.md"
        env:
          GH_TOKEN: ${{ github.token }}
          NUMBER: ${{ github.event.number }}
