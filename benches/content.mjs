// Generated articles. Each names its number, so a check can tell one record's words from another's.

const WORDS = `harbour ferry morning market lantern river bridge garden window station letter
  orchard kitchen mountain journey council museum weather evening library`.split(/\s+/);

/**
 * @param {number} seed
 * @param {number} count
 */
function words(seed, count) {
  const word = (/** @type {number} */ at) => WORDS[(seed * 7 + at * (at + 3)) % WORDS.length];
  return Array.from({ length: count }, (_, at) => word(at)).join(" ");
}

/** @param {number} seed */
function section(seed) {
  const link = `<a href="https://example.com/${seed}">${words(seed + 1, 2)}</a>`;
  return `<h2>${words(seed, 4)}</h2>
<p>${words(seed + 2, 14)} <strong>${words(seed + 3, 2)}</strong> ${words(seed + 4, 10)} ${link}.</p>
<p>${words(seed + 5, 12)} <em>${words(seed + 6, 2)}</em> ${words(seed + 7, 8)}.</p>
<ul><li>${words(seed + 8, 4)}</li><li>${words(seed + 9, 4)}</li></ul>
`;
}

/**
 * HTML of headings, paragraphs, marks, links and lists, which ends with `label`.
 * @param {string} label
 * @param {number} bytes Its length, to within half a section.
 * @param {number} [seed]
 */
export function article(label, bytes, seed = 0) {
  const length = Math.max(1, Math.round(bytes / section(0).length));
  return `${Array.from({ length }, (_, at) => section(seed + at)).join("")}<p>${label}</p>`;
}
