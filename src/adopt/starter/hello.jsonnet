local k = import 'bk/k8s.libsonnet';

k.deployment('hello', 'nginx:1.27', replicas=2)
+ k.expose(80)
