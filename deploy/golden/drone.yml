# Made by //deploy:drone. Edit the pipeline, then run "bk test --update".
# deploy-release-prod-approval needs: drone build promote OWNER/REPO BUILD deploy-release-prod
kind: pipeline
type: docker
name: deploy-release-push
trigger:
  event:
  - push
  branch:
  - main
concurrency:
  limit: 1
steps:
- name: bk
  image: node:22
  environment:
    GITOPS_REPO:
      from_secret: GITOPS_REPO
    GITOPS_TOKEN:
      from_secret: GITOPS_TOKEN
    KUBECONFIG_YAML:
      from_secret: KUBECONFIG_YAML
  volumes:
  - name: state
    path: /bk-state
  commands:
  - mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config
  - ./bk run //deploy:release -- --state "/bk-state/$DRONE_REPO/deploy-release/$DRONE_COMMIT_SHA" --changed_since "$DRONE_COMMIT_BEFORE" || [ $? = 75 ]
volumes:
- name: state
  host:
    path: /var/lib/bk
---
kind: pipeline
type: docker
name: deploy-release-custom
trigger:
  event:
  - custom
concurrency:
  limit: 1
steps:
- name: bk
  image: node:22
  environment:
    GITOPS_REPO:
      from_secret: GITOPS_REPO
    GITOPS_TOKEN:
      from_secret: GITOPS_TOKEN
    KUBECONFIG_YAML:
      from_secret: KUBECONFIG_YAML
  volumes:
  - name: state
    path: /bk-state
  commands:
  - mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config
  - ./bk run //deploy:release -- --state "/bk-state/$DRONE_REPO/deploy-release/$DRONE_COMMIT_SHA" || [ $? = 75 ]
volumes:
- name: state
  host:
    path: /var/lib/bk
---
kind: pipeline
type: docker
name: deploy-release-prod-approval
trigger:
  event:
  - promote
  target:
  - deploy-release-prod
concurrency:
  limit: 1
steps:
- name: bk
  image: node:22
  environment:
    GITOPS_REPO:
      from_secret: GITOPS_REPO
    GITOPS_TOKEN:
      from_secret: GITOPS_TOKEN
    KUBECONFIG_YAML:
      from_secret: KUBECONFIG_YAML
  volumes:
  - name: state
    path: /bk-state
  commands:
  - mkdir -p ~/.kube && printenv KUBECONFIG_YAML >~/.kube/config
  - ./bk run //deploy:release -- --state "/bk-state/$DRONE_REPO/deploy-release/$DRONE_COMMIT_SHA" --resume --approve prod || [ $? = 75 ]
volumes:
- name: state
  host:
    path: /var/lib/bk
