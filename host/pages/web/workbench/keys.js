// Finding one's way among the keys of a model.

/** Gives each key its parent and the dotted path by which it is set. @param {Key} key @param {Key} [parent] @returns {Key} */
export function linked(key, parent, name = "") {
  Object.assign(key, { parent, path: parent?.path ? `${parent.path}.${name}` : name });
  key.children.forEach((own, index) => linked(own, key, key.kind === "list" ? String(index) : own.key));
  return key;
}

/** @param {Key | undefined} key @param {string} name */
export const child = (key, name) => key?.children.find((own) => own.key === name);

/** A key and all under it. @param {Key | undefined} key @returns {Key[]} */
export const under = (key) => (key ? [key, ...key.children.flatMap(under)] : []);

/** @param {Key} key @returns {Key} */
export const rootOf = (key) => (key.parent ? rootOf(key.parent) : key);

/** The parameter that a key does nothing but name. @param {Key} key */
export function parameterOf(key) {
  const isLiteral = key.path.startsWith("parameters.") || key.choices?.includes(key.value ?? "");
  const parameter = isLiteral ? undefined : child(child(rootOf(key), "parameters"), key.value?.trim() ?? "");
  // A word that is meant as text is not captured by a quantity of that name.
  const isWord = key.key !== "at" && ["text", "list", "plugin"].includes(key.form ?? "");
  return parameter && isWord && /^[-\d.]/.test(valueOf(parameter)) ? undefined : parameter;
}

/** A parameter's value, whether it stands alone or in a declaration. @param {Key} parameter */
export const valueOf = (parameter) => (child(parameter, "value") ?? parameter).value ?? "";

/** A key's text, or that of the parameter that it names. @param {Key} key */
export const textOf = (key) => valueOf(parameterOf(key) ?? key);

/** What the model itself has there, without defaults. @param {Key} key @returns {any} */
export function written(key) {
  const own = key.children.filter((one) => !one.isDefault);
  if (key.kind === "list") return own.map(written);
  return key.kind === "table" ? Object.fromEntries(own.map((one) => [one.key, written(one)])) : key.value;
}

/**
 * The change that gives a key of a table a value. If the model lacks that table, the change brings it too.
 * @param {Key} table @param {string} name @param {unknown} value @returns {[string, unknown]}
 */
export const setting = (table, name, value) =>
  table.isDefault && table.kind === "table" && table.parent
    ? setting(table.parent, table.key, { [name]: value })
    : [table.path ? `${table.path}.${name}` : name, value];

/** The change that gives a key a value, through the parameter that it names if there is one. @param {Key} key @param {unknown} value @returns {[string, unknown]} */
export function assigning(key, value) {
  const parameter = key.parent?.path === "parameters" ? key : parameterOf(key);
  if (parameter) return [parameter.key, value];
  return key.isDefault && key.parent ? setting(key.parent, key.key, value) : [key.path, value];
}

/** The name of the plugin whose keys these are, if any. @param {Key} key */
export function pluginName(key) {
  const named =
    child(key, "use") ?? child(key, "plugin") ?? (key.form === "plugin" && key.kind === "value" ? key : undefined);
  return named && textOf(named);
}

/** What to call a key: an item of a list goes by its name, its plugin or its number. @param {Key} key */
export function titleOf(key) {
  if (key.parent?.kind !== "list") return key.key;
  const numbered = `${key.parent.key.replace(/s$/, "")} ${key.parent.children.indexOf(key) + 1}`;
  return child(key, "name")?.value ?? pluginName(key) ?? numbered;
}

/** Whether a table was read as a waveform. @param {Key} key */
export const isWaveform = (key) => key.asked.includes("holding") && key.asked.includes("pulses");
