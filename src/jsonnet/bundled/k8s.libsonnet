// Kubernetes objects for one application, from a constructor and any modifiers added to it:
//
//   k.deployment('web', 'example.com/web:1') + k.env({ MODE: 'live' }) + k.expose(8080)
//
// The visible fields of the sum are the objects. Modifiers only record what was asked in hidden fields, so their
// order does not matter.

local require(holds, caller, problem) = holds || error 'k.%s: %s' % [caller, problem];
local show(value) = if std.isFunction(value) then 'a function' else std.manifestJsonMinified(value);
local typed(caller, parameter, value, type) =
  require(std.type(value) == type, caller, '%s must be of type %s, not %s' % [parameter, type, show(value)]);
local whole(caller, parameter, value, least, most) = require(
  std.isNumber(value) && std.isInteger(value) && value >= least && value <= most,
  caller,
  '%s must be a whole number from %d to %d, not %s' % [parameter, least, most, show(value)]
);
local absolute(caller, path) =
  typed(caller, 'path', path, 'string') && require(std.startsWith(path, '/'), caller, 'path must start with "/", not ' + show(path));
local named(caller, name) = typed(caller, 'name', name, 'string') && require(
  std.native('regexMatch')('^[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?$', name),
  caller,
  'name must be at most 63 lower-case letters, digits and inner dashes, not ' + show(name)
);

local unlessEmpty(name, value) = if std.length(value) == 0 then {} else { [name]: value };
local listed(byName) = [{ name: name } + byName[name] for name in std.objectFields(byName)];

// Kubernetes expands $(NAME) only from variables that come earlier in the list, and $$ escapes a dollar.
local orderedEnv(env) =
  local needs(name) = if !std.isString(env[name]) then [] else
    local text = std.strReplace(env[name], '$$', '');
    [other for other in std.objectFields(env) if other != name && std.member(text, '$(%s)' % other)];
  local arrange(placed, rest) =
    local ready = [name for name in rest if std.all([std.member(placed, need) for need in needs(name)])];
    if rest == [] then placed
    else
      assert require(ready != [], 'env', 'these variables refer to each other in a circle: ' + std.join(', ', rest));
      arrange(placed + ready, std.setDiff(rest, ready));
  [
    { name: name } + if std.isObject(env[name]) then { valueFrom: env[name] } else { value: std.toString(env[name]) }
    for name in arrange([], std.objectFields(env))
  ];

local application(caller, name) = assert named(caller, name); {
  local app = self,
  name:: name,
  namespace:: null,
  labels:: {},
  selector:: { 'app.kubernetes.io/name': app.name },
  object(apiVersion, kind, name=app.name):: {
    apiVersion: apiVersion,
    kind: kind,
    metadata: { name: name, labels: app.labels + app.selector, [if app.namespace != null then 'namespace']: app.namespace },
  },
};

local workload(caller, name, image) = assert typed(caller, 'image', image, 'string'); application(caller, name) {
  local app = self,
  // What modifiers ask of containers: { container: its name, or null for the main one; fields; env; mounts; ports }.
  changes:: [{ container: null, fields: { image: image } }],
  volumes:: {},
  claims:: {},
  ports:: {},
  podSpec:: {},

  local containerOf(change) = if change.container == null then app.name else change.container,
  local containerNames = std.foldl(
    function(names, change) if std.member(names, containerOf(change)) then names else names + [containerOf(change)],
    app.changes,
    []
  ),
  local container(name) =
    local merged(part) =
      std.foldl(function(sum, change) sum + std.get(change, part, {}), [c for c in app.changes if containerOf(c) == name], {});
    local mounts = merged('mounts');
    assert require('image' in merged('fields'), 'container', 'the container %s has no image' % show(name));
    { name: name }
    + unlessEmpty('env', orderedEnv(merged('env')))
    + unlessEmpty('ports', listed(merged('ports')))
    + unlessEmpty('volumeMounts', [{ mountPath: path } + mounts[path] for path in std.objectFields(mounts)])
    + merged('fields'),

  // A StatefulSet makes a claim for each of its pods by itself.
  local sharedClaims = if caller == 'statefulSet' then {} else app.claims,
  local claimName(name) = app.name + '-' + name,
  persistentVolumeClaims: [
    app.object('v1', 'PersistentVolumeClaim', claimName(name)) { spec: sharedClaims[name] }
    for name in std.objectFields(sharedClaims)
  ],
  local claimVolumes = std.mapWithKey(function(name, _) { persistentVolumeClaim: { claimName: claimName(name) } }, sharedClaims),

  pod:: {
    metadata: { labels: app.labels + app.selector },
    spec: { containers: std.map(container, containerNames) } + unlessEmpty('volumes', listed(app.volumes + claimVolumes)) + app.podSpec,
  },

  address(port=null)::
    local names = std.objectFields(app.ports);
    assert require(names != [], 'address', app.name + ' has no Service: add k.expose(port) to it');
    assert require(
      if port == null then std.length(names) == 1 else std.member(names, port),
      'address',
      'name one of the ports of %s: %s' % [app.name, std.join(', ', names)]
    );
    {
      host: if app.namespace == null then app.name else '%s.%s' % [app.name, app.namespace],
      port: app.ports[if port == null then names[0] else port].port,
      hostPort: '%s:%d' % [self.host, self.port],
      url: 'http://' + self.hostPort,
    },
};

local replicated(caller, kind, name, image, replicas) =
  assert replicas == null || whole(caller, 'replicas', replicas, 0, 10000);
  workload(caller, name, image) {
    local app = self,
    workload: app.object('apps/v1', kind) {
      spec: { [if replicas != null then 'replicas']: replicas, selector: { matchLabels: app.selector }, template: app.pod },
    },
  };

local batch(caller, name, image) = workload(caller, name, image) { podSpec+:: { restartPolicy: 'Never' } };

// A modifier that needs a pod to act on.
local change(caller, container, parts) = assert container == null || named(caller, container); {
  assert require('pod' in self, caller, 'add it to a deployment, statefulSet, job or cronJob'),
  changes+:: [{ container: container } + parts],
};

local mount(caller, name, path, container, options={}) =
  assert named(caller, name) && absolute(caller, path);
  change(caller, container, { mounts: { [path]: { name: name } + options } });

local textData(caller, data) =
  assert typed(caller, 'data', data, 'object');
  std.mapWithKey(function(_, value) if std.isObject(value) || std.isArray(value) then std.manifestJson(value) + '\n' else std.toString(value), data);

{
  deployment(name, image, replicas=1):: replicated('deployment', 'Deployment', name, image, replicas),

  statefulSet(name, image, replicas=1):: replicated('statefulSet', 'StatefulSet', name, image, replicas) {
    local app = self,
    local templates = [{ metadata: { name: claim }, spec: app.claims[claim] } for claim in std.objectFields(app.claims)],
    workload+: { spec+: { serviceName: app.name } + unlessEmpty('volumeClaimTemplates', templates) },
  },

  job(name, image):: batch('job', name, image) {
    local app = self,
    workload: app.object('batch/v1', 'Job') { spec: { template: app.pod } },
  },

  cronJob(name, image, schedule)::
    assert typed('cronJob', 'schedule', schedule, 'string') && require(
      std.native('regexMatch')(@'^(@\w.*|\S+( +\S+){4})$', schedule),
      'cronJob',
      'schedule must have five fields, as in "0 3 * * *", not ' + show(schedule)
    );
    batch('cronJob', name, image) {
      local app = self,
      workload: app.object('batch/v1', 'CronJob') { spec: { schedule: schedule, jobTemplate: { spec: { template: app.pod } } } },
    },

  configMap(name, data):: application('configMap', name) { configMap: self.object('v1', 'ConfigMap') { data: textData('configMap', data) } },

  namespace(name):: assert named('namespace', name); { namespace:: name },

  labels(labels):: assert typed('labels', 'labels', labels, 'object'); { labels+:: std.mapWithKey(function(_, value) std.toString(value), labels) },

  pod(fields):: assert typed('pod', 'fields', fields, 'object'); change('pod', null, {}) { podSpec+:: fields },

  container(fields, name=null):: assert typed('container', 'fields', fields, 'object'); change('container', name, { fields: fields }),

  env(variables, container=null):: assert typed('env', 'variables', variables, 'object'); change('env', container, { env: variables }),
  fromSecret(name, key):: { secretKeyRef: { name: name, key: key } },
  fromConfigMap(name, key):: { configMapKeyRef: { name: name, key: key } },
  fromField(path):: { fieldRef: { fieldPath: path } },

  volume(name, path, source={ emptyDir: {} }, container=null)::
    assert typed('volume', 'source', source, 'object');
    mount('volume', name, path, container) { volumes+:: { [name]: source } },

  // The ConfigMap's name holds a hash of its content, so a change rolls the pods.
  files(name, path, data, container=null):: mount('files', name, path, container, { readOnly: true }) {
    local app = self,
    local text = textData('files', data),
    local fullName = '%s-%s-%s' % [app.name, name, std.sha256(std.manifestJsonMinified(text))[:10]],
    configMaps+: { [name]: app.object('v1', 'ConfigMap', fullName) { data: text } },
    volumes+:: { [name]: { configMap: { name: fullName } } },
  },

  claim(name, path, size, storageClass=null, container=null)::
    assert typed('claim', 'size', size, 'string') && require(
      std.native('regexMatch')(@'^\d+(\.\d+)?([KMGTP]i|[kMGTP])$', size),
      'claim',
      'size must have a unit, as in "10Gi", not ' + show(size)
    );
    mount('claim', name, path, container) {
      claims+:: {
        [name]: {
          accessModes: ['ReadWriteOnce'],
          resources: { requests: { storage: size } },
          [if storageClass != null then 'storageClassName']: storageClass,
        },
      },
    },

  expose(containerPort, port=containerPort, name='http', container=null)::
    assert whole('expose', 'containerPort', containerPort, 1, 65535) && whole('expose', 'port', port, 1, 65535) && named('expose', name);
    change('expose', container, { ports: { [name]: { containerPort: containerPort } } }) {
      local app = self,
      ports+:: { [name]: { port: port, targetPort: name } },
      service: app.object('v1', 'Service') { spec: { selector: app.selector, ports: listed(app.ports) } },
    },
}
