// Numbers as people type them. The server is given plain digits, with a point before any decimals.
import { choice } from "./dom.js";

/** Separators of thousands, each with the decimal signs that go with it. */
const GROUPED = [
  /^(?<whole>[1-9]\d{0,2}(?:,\d{3})+)(?:\.(?<part>\d+))?$/,
  /^(?<whole>[1-9]\d{0,2}(?:\.\d{3})+)(?:,(?<part>\d+))?$/,
  /^(?<whole>[1-9]\d{0,2}(?:[\s'’_]\d{3})+)(?:[.,](?<part>\d+))?$/,
];

/**
 * Asks where a sign may mark thousands or decimals. Gives null if there is no answer. A unit after
 * the number is kept, and what is no number is left for the server to refuse.
 * @param {string} typed
 * @returns {Promise<string | null>}
 */
export async function readNumber(typed) {
  const text = typed.trim();
  const [, number, unit] = /^\+?([\d.,\s'’_]*\d)(\s*[a-z/]*)$/i.exec(text) ?? [];
  const groups = GROUPED.map((form) => form.exec(number ?? "")?.groups).find(Boolean);
  if (!groups) return text;
  const plain = groups.whole.replace(/\D/g, "") + (groups.part ? `.${groups.part}` : "") + unit;
  if (!/^\d+[.,]\d{3}$/.test(number)) return plain;
  const decimal = Number(number.replace(",", ".")) + unit;
  return choice(`Is “${text}” ${plain} or ${decimal}?`, [plain, decimal]);
}
