// Search, filters, paging and pictures for the list of records. Without it the page lists them all.
// It never makes markup of content, and requests nothing until the reader asks for the pictures.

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

/**
 * Puts an image in place of each address that the page holds for one.
 * @param {HTMLDetailsElement} record
 */
function loadPictures(record) {
  for (const address of all(record, ".picture", HTMLElement)) {
    const image = new Image();
    image.alt = "";
    image.referrerPolicy = "no-referrer";
    image.addEventListener("error", () => image.replaceWith("(It could not be loaded.) "));
    image.src = address.textContent ?? "";
    address.replaceWith(image);
  }
}

/** @param {HTMLElement} section */
function offerPictures(section) {
  const offers = all(section, ".ask", HTMLElement);
  for (const offer of offers) offer.hidden = false;
  for (const button of all(section, "button.pictures", HTMLButtonElement)) {
    button.addEventListener("click", () => {
      // The button goes, and the keyboard's place must not go with it.
      const summary = button.closest(".record")?.querySelector("summary");
      (summary ?? all(section, ".record:not([hidden]) > summary", HTMLElement)[0])?.focus();
      for (const offer of offers) offer.hidden = true;
      for (const record of all(section, ".record", HTMLDetailsElement)) {
        if (record.open) loadPictures(record);
        else record.addEventListener("toggle", () => loadPictures(record), { once: true });
      }
    });
  }
}

for (const section of all(document, "#records", HTMLElement)) {
  enliven(section);
  offerPictures(section);
}
