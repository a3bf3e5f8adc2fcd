apiVersion: v1
kind: Namespace
metadata:
  labels:
    app.kubernetes.io/part-of: shop
  name: shop-stage
---
apiVersion: v1
kind: LimitRange
metadata:
  labels:
    app.kubernetes.io/part-of: shop
  name: containers
  namespace: shop-stage
spec:
  limits:
  - max:
      memory: 512Mi
    type: Container
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  labels:
    app.kubernetes.io/part-of: shop
  name: shop
  namespace: shop-stage
spec:
  rules:
  - host: stage.shop.example.com
    http:
      paths:
      - backend:
          service:
            name: storefront
            port:
              name: http
        path: /
        pathType: Prefix
