apiVersion: v1
kind: Service
metadata:
  labels:
    app.kubernetes.io/name: hello
  name: hello
  namespace: hello
spec:
  ports:
  - name: http
    port: 80
    targetPort: http
  selector:
    app.kubernetes.io/name: hello
---
apiVersion: apps/v1
kind: Deployment
metadata:
  labels:
    app.kubernetes.io/name: hello
  name: hello
  namespace: hello
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: hello
  template:
    metadata:
      labels:
        app.kubernetes.io/name: hello
    spec:
      containers:
      - image: nginx:1.27
        name: hello
        ports:
        - containerPort: 80
          name: http
