namespace: shop-prod
resources:
- ../base
patches:
- path: tls.yaml
