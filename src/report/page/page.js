// Search, filters and paging for the list of records. Without it the page lists them all.
// It only hides and shows what is there, and never makes markup of content.

const PAGE = 25;

/**
 * @template {Element} T
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => T} type
 * @returns {T[]}
 */
function all(parent, selector, type) {
  return [...parent.querySelectorAll(selector)].flatMap((one) => (one instanceof type ? one : []));
}

/**
 * Lower case with no accents, so that a search need not match them.
 * @param {string} text
 */
function folded(text) {
  return text.normalize("NFD").replace(/\p{Mn}/gu, "").toLowerCase();
}

/** @param {HTMLElement} section */
function enliven(section) {
  const records = all(section, ".record", HTMLDetailsElement);
  const selects = all(section, "select", HTMLSelectElement);
  const [search] = all(section, "#search", HTMLInputElement);
  const [more] = all(section, "#more", HTMLButtonElement);
  const [showing] = all(section, "#showing", HTMLElement);
  /** @type {string[]} Each record's text, read at the first search. */
  const texts = [];

  function matching() {
    const words = folded(search.value).split(/\s+/).filter(Boolean);
    const chosen = selects.filter((select) => select.value);
    return records.filter(
      (record, index) =>
        chosen.every(({ name, value }) => record.dataset[name]?.split(" ").includes(value)) &&
        words.every((word) => (texts[index] ??= folded(record.textContent ?? "")).includes(word)),
    );
  }

  /**
   * @param {number} limit
   * @returns {HTMLDetailsElement[]} The records that are shown.
   */
  function show(limit) {
    const found = matching();
    const shown = new Set(found.slice(0, limit));
    const locale = selects.find((select) => select.name === "locales")?.value;
    for (const record of records) record.hidden = !shown.has(record);
    for (const pair of [...shown].flatMap((record) => all(record, ".pair", HTMLElement))) {
      pair.hidden = Boolean(locale) && pair.dataset.locale !== locale;
    }
    more.hidden = shown.size === found.length;
    showing.textContent = found.length
      ? `Showing ${shown.size} of ${found.length}`
      : "No listed record matches";
    return [...shown];
  }

  for (const control of [search, ...selects]) control.addEventListener("input", () => show(PAGE));
  more.addEventListener("click", () => {
    const before = records.filter((record) => !record.hidden).length;
    show(before + 4 * PAGE)[before]?.querySelector("summary")?.focus();
  });
  for (const link of all(document, "a[data-filter]", HTMLAnchorElement)) {
    link.addEventListener("click", () => {
      const { filter, value = "" } = link.dataset;
      search.value = "";
      for (const select of selects) select.value = select.name === filter ? value : "";
      show(PAGE);
    });
  }
  for (const filters of all(section, ".filters", HTMLElement)) filters.hidden = false;
  show(PAGE);
}

all(document, "#records", HTMLElement).forEach(enliven);
