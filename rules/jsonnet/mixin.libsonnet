// What a monitoring mixin holds, as files or as Kubernetes objects.
function(name, config, labels)
  local configured(mixin) = mixin { _config+:: config };
  local part(mixin, field) = std.get(configured(mixin), field, {});

  // Rule groups by namespace; '' where the mixin has no such level.
  local ruleFiles(mixin, field) =
    local rules = part(mixin, field);
    if std.objectHas(rules, 'groups') then { '': rules } else rules;

  local dashboards(mixin) =
    local all = part(mixin, 'grafanaDashboards');
    local isFile(key) = std.endsWith(key, '.json');
    local isNamespace(key) = !isFile(key) && std.isObject(all[key]) && std.all(std.map(isFile, std.objectFields(all[key])));
    local dashboard(namespace, file, value) =
      { namespace: namespace, file: file, text: if std.isString(value) then value else std.manifestJsonEx(value, '  ') };
    std.flatMap(
      function(key)
        if isNamespace(key) then [dashboard(key, each.key, each.value) for each in std.objectKeysValues(all[key])]
        else [dashboard('', key, all[key])],
      std.objectFields(all)
    );

  local rules(mixin) = [
    { namespace: each.key, kind: kind, content: each.value }
    for kind in ['alerts', 'rules']
    for each in std.objectKeysValues(ruleFiles(mixin, { alerts: 'prometheusAlerts', rules: 'prometheusRules' }[kind]))
    if each.value.groups != []
  ];

  local folder(mixin) = std.get(configured(mixin), 'grafanaDashboardFolder', '');
  local joined(separator, parts) = std.join(separator, [each for each in parts if each != '']);
  local metadata(parts, extra) = {
    name: std.stripChars(std.native('regexSubst')('[^a-z0-9.]+', std.asciiLower(joined('-', [name] + parts)), '-'), '-.'),
    [if extra + labels != {} then 'labels']: extra + labels,
  };
  local nonEmpty(result) =
    assert std.length(result) > 0 : 'the mixin has no prometheusAlerts, prometheusRules or grafanaDashboards';
    result;

  {
    files(mixin): nonEmpty({
      [joined('/', [each.namespace, each.kind + '.yaml'])]: std.manifestYamlDoc(each.content, quote_keys=false)
      for each in rules(mixin)
    } + {
      [joined('/', ['dashboards', folder(mixin), each.namespace, each.file])]: each.text
      for each in dashboards(mixin)
    }),

    objects(mixin): nonEmpty([
      { apiVersion: 'monitoring.coreos.com/v1', kind: 'PrometheusRule', metadata: metadata([each.namespace, each.kind], {}), spec: { groups: each.content.groups } }
      for each in rules(mixin)
    ] + [
      {
        apiVersion: 'v1',
        kind: 'ConfigMap',
        // The label and the annotation that Grafana's dashboard sidecar looks for.
        metadata: metadata([each.namespace, std.strReplace(each.file, '.json', '')], { grafana_dashboard: '1' }) {
          [if folder(mixin) != '' then 'annotations']: { grafana_folder: folder(mixin) },
        },
        data: { [each.file]: each.text },
      }
      for each in dashboards(mixin)
    ]),
  }
