local k = import 'bk/k8s.libsonnet';
local catalog = import 'deploy/catalog/catalog.jsonnet';
local shop = import 'deploy/lib/shop.libsonnet';

shop.service('storefront')
+ k.env({
  CATALOG: catalog.address().hostPort,
  BROWSE_URL: 'http://$(CATALOG)/products',
  BANNER: if shop.environment == 'prod' then 'Welcome' else 'This is ' + shop.environment,
})
