import { readObjects } from "../../src/manifest/read.ts";
import { toJsonText } from "../../src/yaml/data.ts";

/** The objects of a YAML text, as plain values. */
export const objectsIn = (yaml) => readObjects(yaml, "output.yaml").map((object) => JSON.parse(toJsonText(object)));

export const namesIn = (yaml) => objectsIn(yaml).map(({ metadata }) => metadata.name);

export const configMap = (name, data = {}) =>
  JSON.stringify({ apiVersion: "v1", kind: "ConfigMap", metadata: { name }, data });

export const deployment = (name, image, more = "") => `apiVersion: apps/v1
kind: Deployment
metadata:
  name: ${name}
spec:
  selector:
    matchLabels: {app: ${name}}
  template:
    metadata:
      labels: {app: ${name}}
    spec:
      containers:
      - name: ${name}
        image: ${image}
${more.replace(/^(?=.)/gm, "        ")}
`;

export const containerOf = (object) => object.spec.template.spec.containers[0];
