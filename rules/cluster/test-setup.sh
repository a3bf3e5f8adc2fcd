#!/bin/sh
# Tests written for rules_gitops start this program, read up to READY, and close its input when they are done.
# bk has made the namespace before the test starts, so it only reports.
if [ -z "${K8S_SETUP_REPORT:-}" ]; then
  echo "$0: put this k8s_test_setup in the data of an sh_test, or start it with bk run" >&2
  exit 1
fi
for word in "$@"; do
  case $K8S_SETUP_REPORT in
    *"FORWARD ${word#-portforward=}:"*) ;;
    *) echo "$0: cannot do $word: list every service and port in portforward_services" >&2; exit 1 ;;
  esac
done
printf '%s' "$K8S_SETUP_REPORT"
exec cat >/dev/null
