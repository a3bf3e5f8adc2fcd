name: bk
description: Puts bk on PATH, keeps its cache between runs, and can run one bk command.

inputs:
  args:
    description: A command to run, such as "gitops" or "test //...". Its words are split at spaces, and nothing is expanded.
    default: ""
  working-directory:
    description: Where to run it.
    default: .
  cache:
    description: Keep bk's cache between runs. It holds rendered Secrets, so say "false" where others can read the cache.
    default: "true"

runs:
  using: composite
  steps:
    - name: Install bk
      shell: bash
      run: |
        "$GITHUB_ACTION_PATH/bk" --version
        mkdir -p "$RUNNER_TEMP/bk-path"
        ln -sf "$GITHUB_ACTION_PATH/bk" "$RUNNER_TEMP/bk-path/bk"
        echo "$RUNNER_TEMP/bk-path" >> "$GITHUB_PATH"
        echo "BK_CACHE_DIR=$RUNNER_TEMP/bk-cache" >> "$GITHUB_ENV"
    - name: Restore the cache
      if: inputs.cache == 'true'
      uses: actions/cache@v4
      with:
        path: ${{ runner.temp }}/bk-cache
        key: bk-${{ runner.os }}-${{ github.job }}-${{ github.sha }}
        restore-keys: bk-${{ runner.os }}-${{ github.job }}-
    - name: Run bk
      if: inputs.args != ''
      shell: bash
      working-directory: ${{ inputs.working-directory }}
      env:
        BK_ARGS: ${{ inputs.args }}
      run: |
        set -f
        bk $BK_ARGS
