import { expect, test } from "vitest";
import { forTesting } from "../../src/cluster/test-objects.ts";
import { clusterScopeOf } from "../../src/manifest/scope.ts";
import { fromJson, toJsonText } from "../../src/yaml/data.ts";
import { namespaceObject, object } from "../support/cluster.ts";

const RBAC = "rbac.authorization.k8s.io/v1";

function adapt(...objects) {
  const isNamespaced = (each) => !clusterScopeOf([])(each);
  const place = { namespace: "ann-1", uid: "u", vacated: new Set(["shop"]), isNamespaced };
  return forTesting(objects.map(fromJson), place).map((each) => JSON.parse(toJsonText(each)));
}

test("a test gets no lasting storage, public name or real certificate", () => {
  const volumes = [{ name: "a", persistentVolumeClaim: { claimName: "a" } }];
  const volumeClaimTemplates = [{ metadata: { name: "b" }, spec: { resources: { requests: { storage: "1Gi" } } } }];
  const [database, certificate, ...others] = adapt(
    namespaceObject("shop"),
    object("v1", "PersistentVolumeClaim", "a"),
    object("networking.k8s.io/v1", "Ingress", "a"),
    object("apps/v1", "StatefulSet", "db", {
      metadata: { namespace: "shop" },
      spec: { volumeClaimTemplates, template: { spec: { volumes } } },
    }),
    object("cert-manager.io/v1", "Certificate", "a", { spec: { issuerRef: { name: "letsencrypt-prod" } } }),
  );
  expect(others).toEqual([]);
  expect(database.metadata.namespace).toBe("ann-1");
  const emptied = [
    { name: "a", emptyDir: {} },
    { name: "b", emptyDir: { sizeLimit: "1Gi" } },
  ];
  expect(database.spec).toEqual({ template: { spec: { volumes: emptied } } });
  expect(certificate.spec.issuerRef.name).toBe("letsencrypt-staging");
});

test("a cluster-wide binding becomes the test's own, and follows its service accounts", () => {
  const subjects = ["shop", "kube-system"].map((namespace) => ({ kind: "ServiceAccount", name: "a", namespace }));
  const [role, binding] = adapt(
    object(RBAC, "ClusterRole", "r"),
    object(RBAC, "ClusterRoleBinding", "b", { subjects }),
  );
  expect(role.metadata).toEqual({ name: "r" });
  expect(binding.metadata).toMatchObject({ name: "b-ann-1", ownerReferences: [{ kind: "Namespace", uid: "u" }] });
  expect(binding.subjects.map(({ namespace }) => namespace)).toEqual(["ann-1", "kube-system"]);
});
