// What Tanka does with the value of main.jsonnet. `spec` is spec.json, or null for an inline environment.
function(spec, name, entrypoint)
  local isObject(value) = std.isObject(value) && std.objectHas(value, 'apiVersion') && std.objectHas(value, 'kind');
  local isEnvironment(value) = isObject(value) && value.kind == 'Environment' && std.startsWith(value.apiVersion, 'tanka.dev/');
  local find(value) =
    if isObject(value) then [each for each in [value] if isEnvironment(each)]
    else if std.isObject(value) then std.flatMap(find, std.objectValues(value))
    else if std.isArray(value) then std.flatMap(find, value)
    else [];

  local inline(main) =
    local all = find(main);
    local chosen = [each for each in all if name == null || each.metadata.name == name];
    assert std.length(all) > 0 : 'there is no spec.json beside ' + entrypoint + ', and it gives no Environment';
    assert std.length(chosen) == 1 : 'set "environment" to one of: ' + std.join(', ', [each.metadata.name for each in all]);
    chosen[0] { metadata+: { namespace: entrypoint } };

  local decorated(environment) =
    local settings = std.get(environment, 'spec', {});
    local defaults = std.get(settings, 'resourceDefaults', {});
    local fieldAt(path) = std.foldl(function(value, key) value[key], std.split(std.lstripChars(path, '.'), '.'), environment);
    local identity = std.map(fieldAt, std.get(settings, 'tankaEnvLabelFromFields', ['.metadata.name', '.metadata.namespace']));
    local injected = if std.get(settings, 'injectLabels', false) then { 'tanka.dev/environment': std.sha256(std.join(':', identity))[:48] } else {};
    local withDefaults(metadata, key, extra) =
      local own = std.get(metadata, key);
      local all = std.get(defaults, key, {}) + (if own == null then {} else own) + extra;
      if all == {} then {} else { [key]: all };
    // What is added must not reach fields that refer to self.metadata.
    local frozen(object) = { [key]: object[key] for key in std.objectFields(object) };
    local walk(value) =
      if isObject(value) && !std.objectHas(value, 'items') then
        local metadata = std.get(value, 'metadata', {});
        frozen(value) {
          metadata: frozen(metadata) + withDefaults(metadata, 'labels', injected) + withDefaults(metadata, 'annotations', {}),
        }
      else if std.isObject(value) then std.mapWithKey(function(_, field) walk(field), value)
      else if std.isArray(value) then std.map(walk, value)
      else value;
    walk(environment.data);

  {
    spec(main): std.get(inline(main), 'spec', {}),
    objects(main): decorated(if spec == null then inline(main) else spec { data: main }),
  }
