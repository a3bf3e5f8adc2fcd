apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
  name: storefront
  namespace: shop-prod
spec:
  ports:
  - name: http
    port: 80
    targetPort: http
  selector:
    app.kubernetes.io/name: storefront
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/name: storefront
    app.kubernetes.io/part-of: shop
  name: storefront
  namespace: shop-prod
spec:
  replicas: 4
  selector:
    matchLabels:
      app.kubernetes.io/name: storefront
  template:
    metadata:
      labels:
        app.kubernetes.io/name: storefront
        app.kubernetes.io/part-of: shop
    spec:
      containers:
      - env:
        - name: BANNER
          value: Welcome
        - name: CATALOG
          value: catalog:80
        - name: LOG_LEVEL
          value: warn
        - name: PORT
          value: "8080"
        - name: BROWSE_URL
          value: http://$(CATALOG)/products
        image: localhost:5000/shop/storefront@sha256:d09875bcc519bc3cc049e8cab9621a6bafafd0a8f6435bff6b7eca0903ff5a7e
        name: storefront
        ports:
        - containerPort: 8080
          name: http
        readinessProbe:
          httpGet:
            path: /healthz
            port: http
        resources:
          limits:
            memory: 256Mi
          requests:
            cpu: 50m
            memory: 256Mi
        securityContext:
          allowPrivilegeEscalation: false
          readOnlyRootFilesystem: true
          runAsNonRoot: true
