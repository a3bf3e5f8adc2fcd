namespace: shop-stage
resources:
- ../base
patches:
- target:
    kind: Ingress
  patch: |
    - op: replace
      path: /spec/rules/0/host
      value: stage.shop.example.com
