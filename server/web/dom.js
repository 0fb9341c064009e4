// Builds elements. Text only ever enters as text nodes, so a user's name for a column cannot become markup.

export const byId = (id) => document.getElementById(id);

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

export function html(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

// Rewriting equal text would drop the user's selection and make screen readers repeat it.
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}
