resources:
- namespace.yaml
- limits.yaml
- ingress.yaml
labels:
- pairs:
    app.kubernetes.io/part-of: shop
