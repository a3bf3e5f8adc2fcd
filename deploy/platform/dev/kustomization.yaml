namespace: shop-dev
resources:
- ../base
patches:
- target:
    kind: Ingress
  patch: |
    - op: replace
      path: /spec/rules/0/host
      value: dev.shop.example.com
