/** A block or a linked record, with the fields that the query selected. */
export type DatoRecord = { id: string; __typename: string; [field: string]: unknown };

/** A Structured Text field, as the Content Delivery API gives it. */
export type StructuredField = {
  value: unknown;
  blocks?: readonly { id: string; __typename: string }[];
  inlineBlocks?: readonly { id: string; __typename: string }[];
  links?: readonly { id: string; __typename: string }[];
};

/** Gives the address of a record's page. Without one, a link to the record is only its words. */
export type LinkTo = (record: DatoRecord) => string | null | undefined;

// SANITIZE HERE. An HTML block goes into the page as it is, scripts included; all other content is
// escaped. Unless you trust every editor and the old content, return DOMPurify.sanitize(html) or
// the like.
function sanitize(html: string): string {
  return html;
}

type Mapping = {
  kind: "images" | "tables" | "embeds" | "html";
  block: string;
  field: string;
  caption?: string;
  link?: string;
};

// The blocks that the migrations make.
const MAPPINGS: Mapping[] = [/* MAPPINGS */];

// The vendor's renderers make a tag of any other mark, or drop its words, so others are left off.
const MARKS = ["strong", "emphasis", "underline", "strikethrough", "highlight", "code"];

type DastNode = {
  type: string;
  children?: DastNode[];
  value?: string;
  marks?: string[];
  level?: number;
  url?: string;
  item?: string;
  meta?: unknown;
};

/** One node, in the form that the vendor's component takes. */
type Prose = { value: unknown; inlineBlocks: DatoRecord[] };

type Upload = {
  url: string;
  alt?: string | null;
  title?: string | null;
  width?: number | null;
  height?: number | null;
};

type Picture = { src: string; alt: string; title?: string; width?: number; height?: number };

type Player = { tag: "iframe" | "video" | "audio"; src: string };

/** One child of the document, ready to be shown. */
type Part =
  | { kind: "prose"; prose: Prose }
  | { kind: "heading"; tag: "h1" | "h2" | "h3" | "h4" | "h5" | "h6"; id: string; words: Prose[] }
  | { kind: "own"; block: DatoRecord }
  | { kind: "image"; picture?: Picture; href?: string; caption?: string }
  | { kind: "table"; header?: string[]; rows: string[][] }
  | { kind: "embed"; player?: Player; href?: string; label?: string; caption?: string }
  | { kind: "html"; html: string };

// A framed page can play and open links, and cannot take the reader away from this one.
const SANDBOX = "allow-scripts allow-same-origin allow-popups allow-forms allow-presentation";

// What cannot be shown is logged and left out, so that one block does not take the page down.
function leaveOut(problem: string): never[] {
  console.warn(`StructuredContent: ${problem}`);
  return [];
}

// Splits a field into parts. `own` has the site's components, by `__typename`.
function partsOf(field: StructuredField | null | undefined, own: object, linkTo?: LinkTo): Part[] {
  const root = (field?.value as { document?: DastNode } | undefined)?.document;
  if (!field || !root) return [];
  const inlineBlocks: DatoRecord[] = [];
  const nextId = headingIds();

  const find = (list: "blocks" | "inlineBlocks" | "links", node: DastNode): DatoRecord[] => {
    const record = field[list]?.find(({ id }) => id === node.item);
    return record ? [withoutAliases(record)] : leaveOut(`${node.item} is missing from ${list}`);
  };

  const tidy = (node: DastNode): DastNode[] => {
    const children = node.children?.flatMap(tidy);
    switch (node.type) {
      case "span":
        return [{ ...node, marks: node.marks?.filter((mark) => MARKS.includes(mark)) }];
      case "link":
      case "itemLink": {
        const url = safeUrl(node.type === "link" ? node.url : addressOf(node));
        return url ? [{ type: "link", url, meta: node.meta, children }] : (children ?? []);
      }
      case "inlineItem":
      case "inlineBlock":
        return find(node.type === "inlineItem" ? "links" : "inlineBlocks", node).flatMap((it) => {
          if (!(it.__typename in own)) return leaveOut(`components has no ${it.__typename}`);
          inlineBlocks.push(it);
          return [{ type: "inlineBlock", item: it.id }];
        });
      default:
        return [children ? { ...node, children } : node];
    }
  };

  const addressOf = (node: DastNode): string | undefined =>
    find("links", node).flatMap(
      (record) => linkTo?.(record) ?? leaveOut(`linkTo gives no address for ${record.__typename}`),
    )[0];

  const prose = (document: DastNode): Prose => ({
    value: { schema: "dast", document },
    inlineBlocks,
  });

  return (root.children ?? []).flatMap(tidy).flatMap((node): Part[] => {
    if (node.type === "block") {
      return find("blocks", node).flatMap((block): Part[] =>
        block.__typename in own ? [{ kind: "own", block }] : mappedPart(block),
      );
    }
    if (node.type !== "heading") return [{ kind: "prose", prose: prose(node) }];
    const tag = (["h1", "h2", "h3", "h4", "h5", "h6"] as const)[(node.level ?? 2) - 1] ?? "h2";
    const words = (node.children ?? []).map(prose);
    return [{ kind: "heading", tag, id: nextId(textOf(node)), words }];
  });
}

function mappedPart(block: DatoRecord): Part[] {
  const mappings = MAPPINGS.filter((mapping) => mapping.block === block.__typename);
  const mapping = mappings.find(({ field }) => block[field]) ?? mappings[0];
  if (!mapping) return leaveOut(`components has no ${block.__typename}`);
  const value = block[mapping.field];
  if (value === undefined) return leaveOut(`select ${mapping.field} on ${block.__typename}`);
  const extra = (key: "caption" | "link") =>
    mappings.map((it) => asText(block[it[key] ?? ""])).find(Boolean);

  switch (mapping.kind) {
    case "images": {
      const picture = value ? pictureOf(value as Upload) : undefined;
      return [{ kind: "image", picture, href: safeUrl(extra("link")), caption: extra("caption") }];
    }
    case "tables":
      return value ? tablePart(value, block.id) : [];
    case "embeds": {
      const href = safeUrl(asText(value));
      const player = href ? playerOf(href) : undefined;
      // An ordinary page may refuse to be framed, so its address is shown too.
      const plays = player && (player.tag !== "iframe" || /embed|player/i.test(asText(value)));
      const label = plays ? undefined : asText(value);
      return [{ kind: "embed", player, href, label, caption: extra("caption") }];
    }
    case "html":
      return [{ kind: "html", html: sanitize(asText(value)) }];
  }
}

function pictureOf({ url, alt, title, width, height }: Upload): Picture {
  const size = { width: width ?? undefined, height: height ?? undefined };
  return { src: url, alt: alt ?? "", title: title ?? undefined, ...size };
}

// A JSON field gives the table editor's object, and a text field the same as a string.
function tablePart(value: unknown, id: string): Part[] {
  try {
    const table = typeof value === "string" ? JSON.parse(value) : value;
    const columns: string[] = table.columns;
    const data: { [column: string]: unknown }[] = table.data;
    const rows = data.map((row) => columns.map((column) => String(row[column] ?? "")));
    // The columns of a table that had no header are only numbered.
    const hasHeader = columns.some((name, index) => name !== `Column ${index + 1}`);
    return [{ kind: "table", header: hasHeader ? columns : undefined, rows }];
  } catch {
    return leaveOut(`block ${id} holds no table`);
  }
}

function playerOf(src: string): Player | undefined {
  if (/^(?!https?:)[a-z][a-z\d+.-]*:/i.test(bare(src))) return undefined;
  const path = src.replace(/[?#].*/, "");
  if (/\.(mp4|m4v|mov|webm|ogv)$/i.test(path)) return { tag: "video", src };
  if (/\.(mp3|m4a|aac|wav|flac|ogg|oga|opus)$/i.test(path)) return { tag: "audio", src };
  const youtube = /^https?:..(?:(?:www\.|m\.)?youtube\.com.watch\?(?:.*&)?v=|youtu\.be.)([\w-]+)/;
  const vimeo = /^https?:..(?:www\.)?vimeo\.com.(\d+)$/;
  const [video, clip] = [youtube.exec(src)?.[1], vimeo.exec(path)?.[1]];
  if (video) return { tag: "iframe", src: `https://www.youtube.com/embed/${video}` };
  if (clip) return { tag: "iframe", src: `https://player.vimeo.com/video/${clip}` };
  return { tag: "iframe", src };
}

// `url`, unless following it would run a script or open a document that it holds itself.
function safeUrl(url: string | undefined): string | undefined {
  return url && !/^(javascript|vbscript|data):/i.test(bare(url)) ? url : undefined;
}

// Without the spaces and unseen characters that can disguise a scheme.
function bare(url: string): string {
  return url.replace(/[\s\p{Cc}\p{Cf}]/gu, "");
}

// The rule by which `anchors = "rewrite"` pointed links at headings. A change breaks those links.
function headingIds(): (text: string) => string {
  const taken = new Set();
  return (text) => {
    const words = text.toLowerCase().match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu);
    const base = words?.join("-") ?? "section";
    let id = base;
    for (let number = 2; taken.has(id); number++) id = `${base}-${number}`;
    taken.add(id);
    return id;
  };
}

// A field that two models share is selected as `imageBlockCaption: caption`, since GraphQL refuses
// one name with two types. This gives it its own name back.
function withoutAliases(record: { id: string; __typename: string }): DatoRecord {
  const lowerFirst = (name: string) => name.charAt(0).toLowerCase() + name.slice(1);
  const prefix = lowerFirst(String(record.__typename).replace(/Record$/, ""));
  const aliased = Object.entries(record).filter(([name]) => name.startsWith(prefix));
  const plain = aliased.map(([name, value]) => [lowerFirst(name.slice(prefix.length)), value]);
  return { ...Object.fromEntries(plain.filter(([name]) => name)), ...record };
}

function textOf(node: DastNode): string {
  return node.value ?? (node.children ?? []).map(textOf).join("");
}

function asText(value: unknown): string {
  return typeof value === "string" ? value : "";
}
