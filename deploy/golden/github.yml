# Made by //deploy:github. Edit the pipeline, then run "bk test --update".
name: //deploy:release
"on":
  push:
    branches:
    - main
    paths:
    - deploy/**
  workflow_dispatch:
    inputs:
      stage_url:
        description: Where the smoke test finds the staged shop
        required: false
        default: http://localhost:8080
        type: string
permissions:
  contents: read
concurrency:
  group: shop-release
  cancel-in-progress: false
jobs:
  start:
    runs-on: ubuntu-latest
    outputs:
      waiting: ${{ steps.result.outputs.waiting }}
    steps:
    - uses: actions/checkout@v4
      with:
        persist-credentials: false
    - uses: actions/setup-node@v4
      with:
        node-version: "22"
    - name: Set up
      env:
        KUBECONFIG_YAML: ${{ secrets.KUBECONFIG_YAML }}
      run: mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config
    - name: Run the pipeline
      env:
        GITOPS_REPO: ${{ secrets.GITOPS_REPO }}
        GITOPS_TOKEN: ${{ secrets.GITOPS_TOKEN }}
        KUBECONFIG_YAML: ${{ secrets.KUBECONFIG_YAML }}
        BK_ARG_STAGE_URL: ${{ inputs.stage_url }}
      run: ./bk run //deploy:release -- --state "$RUNNER_TEMP/bk-state" --json >"$RUNNER_TEMP/bk-result.json" || [ $? = 75 ]
    - name: Note what awaits approval
      id: result
      if: ${{ !cancelled() }}
      run: "[ ! -s \"$RUNNER_TEMP/bk-result.json\" ] || node -p '\"waiting=\" + JSON.stringify(require(process.argv[1]).waiting)' \"$RUNNER_TEMP/bk-result.json\" >>\"$GITHUB_OUTPUT\""
    - uses: actions/upload-artifact@v4
      if: always()
      with:
        name: bk-state
        path: ${{ runner.temp }}/bk-state
        overwrite: true
  approval-1-prod:
    name: prod
    needs:
    - start
    if: ${{ !cancelled() && contains(fromJSON(needs.start.outputs.waiting || '[]'), 'prod') }}
    environment: production
    runs-on: ubuntu-latest
    steps:
    - uses: actions/checkout@v4
      with:
        persist-credentials: false
    - uses: actions/setup-node@v4
      with:
        node-version: "22"
    - name: Set up
      env:
        KUBECONFIG_YAML: ${{ secrets.KUBECONFIG_YAML }}
      run: mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config
    - uses: actions/download-artifact@v4
      with:
        name: bk-state
        path: ${{ runner.temp }}/bk-state
    - name: Run the pipeline
      env:
        GITOPS_REPO: ${{ secrets.GITOPS_REPO }}
        GITOPS_TOKEN: ${{ secrets.GITOPS_TOKEN }}
        KUBECONFIG_YAML: ${{ secrets.KUBECONFIG_YAML }}
      run: ./bk run //deploy:release -- --state "$RUNNER_TEMP/bk-state" --resume --approve prod
    - uses: actions/upload-artifact@v4
      if: always()
      with:
        name: bk-state
        path: ${{ runner.temp }}/bk-state
        overwrite: true
