apiVersion: v1
data:
  products.json: |
    [
        {
            "cents": 900,
            "name": "Espresso cup"
        },
        {
            "cents": 3400,
            "name": "Teapot"
        }
    ]
kind: ConfigMap
metadata:
  labels:
    app.kubernetes.io/name: catalog
    app.kubernetes.io/part-of: shop
  name: catalog-data-c6e85aa6dd
  namespace: shop-prod
---
apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/name: catalog
    app.kubernetes.io/part-of: shop
  name: catalog
  namespace: shop-prod
spec:
  ports:
  - name: http
    port: 80
    targetPort: http
  selector:
    app.kubernetes.io/name: catalog
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/name: catalog
    app.kubernetes.io/part-of: shop
  name: catalog
  namespace: shop-prod
spec:
  replicas: 4
  selector:
    matchLabels:
      app.kubernetes.io/name: catalog
  template:
    metadata:
      labels:
        app.kubernetes.io/name: catalog
        app.kubernetes.io/part-of: shop
    spec:
      containers:
      - env:
        - name: LOG_LEVEL
          value: warn
        - name: PORT
          value: "8080"
        - name: PRODUCTS_FILE
          value: /etc/catalog/products.json
        image: localhost:5000/shop/catalog@sha256:768fa89d58fb7d761a71ecb367cee308a1eb820c40a5d736d46c83834ab83c7b
        name: catalog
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
        volumeMounts:
        - mountPath: /etc/catalog
          name: data
          readOnly: true
      volumes:
      - configMap:
          name: catalog-data-c6e85aa6dd
        name: data
