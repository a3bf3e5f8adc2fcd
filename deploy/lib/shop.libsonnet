// The shop's conventions. A service says only what is its own.
local k = import 'bk/k8s.libsonnet';

local environments = {
  dev: { replicas: 1, memory: '64Mi', logLevel: 'debug' },
  stage: { replicas: 2, memory: '128Mi', logLevel: 'info' },
  prod: { replicas: 4, memory: '256Mi', logLevel: 'warn' },
};

{
  environment: std.extVar('environment'),
  local settings = environments[$.environment],
  local port = 8080,

  // bk replaces the image's label with its digest.
  service(name)::
    k.deployment(name, '//deploy/%s:image' % name, settings.replicas)
    + k.labels({ 'app.kubernetes.io/part-of': 'shop' })
    + k.expose(port, port=80)
    + k.env({ PORT: port, LOG_LEVEL: settings.logLevel })
    + k.container({
      readinessProbe: { httpGet: { path: '/healthz', port: 'http' } },
      resources: { requests: { cpu: '50m', memory: settings.memory }, limits: { memory: settings.memory } },
      securityContext: { allowPrivilegeEscalation: false, readOnlyRootFilesystem: true, runAsNonRoot: true },
    }),
}
