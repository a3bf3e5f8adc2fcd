local k = import 'bk/k8s.libsonnet';
local shop = import 'deploy/lib/shop.libsonnet';

local products = [
  { name: 'Espresso cup', cents: 900 },
  { name: 'Teapot', cents: 3400 },
];

shop.service('catalog')
+ k.files('data', '/etc/catalog', { 'products.json': products })
+ k.env({ PRODUCTS_FILE: '/etc/catalog/products.json' })
