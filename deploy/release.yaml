# The way from a commit to production: bk run //deploy:release -- --plan
version: v0
lock: shop-release

triggers:
  push: {branches: [main], paths: [deploy/**]}
  manual:
    args:
      stage_url: {description: Where the smoke test finds the staged shop, default: "http://localhost:8080"}

defaults:
  timeout: 15 min

notifications:
  - on: [fail]
    console: true
    message: "The release of {{commit_sha}} failed: {{error}}"

runs:
  - name: release
    stages:
      - stage
      - name: prod # A later stage waits for approval.
        when: {branch: main}

    tasks:
      - name: test
        stages: []
        steps:
          - test: //deploy/...
            # The goldens hold this registry, wherever the release pushes.
            args: [--define=registry=localhost:5000]

      - name: apply
        stages: [stage]
        depends: [test]
        steps:
          - target: //deploy:{{stage}}.apply
            args: [--wait, --timeout=10m]

      - name: smoke-test
        stages: [stage]
        depends: [apply]
        steps:
          - name: The cluster has what was built
            target: //deploy:{{stage}}.diff
          - name: The storefront answers
            run: curl --fail --silent --show-error --max-time 10 "$BK_ARG_STAGE_URL/healthz"
            retries: 5
            retry_delay: 2 s

      - name: pull-request
        stages: [prod]
        environment:
          GITHUB_TOKEN: {from_variable: GITOPS_TOKEN}
        steps:
          - gitops: //deploy:{{stage}}
            args: [--git_server=github, --release_branch=main, --git_repo, {from_variable: GITOPS_REPO}]
