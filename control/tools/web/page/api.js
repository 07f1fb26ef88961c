const LINES = "application/x-ndjson";
const MAX_REQUEST_MIB = 16;

/** @typedef {{title: string, percent: number}} Report */

/**
 * Work that lasts is answered in lines: its progress, and last the answer or an error.
 * @param {ReadableStream<Uint8Array>} body
 * @param {(report: Report) => void} onProgress
 */
async function readLines(body, onProgress) {
  const reader = body.getReader();
  const decoder = new TextDecoder();
  let begun = "";
  let last = null;
  for (let piece; !(piece = await reader.read()).done; ) {
    const lines = decoder.decode(piece.value, { stream: true }).split("\n");
    lines[0] = begun + lines[0];
    begun = lines.pop() ?? "";
    for (const message of lines.map((line) => JSON.parse(line))) {
      if (message.progress) onProgress(message.progress);
      else last = message;
    }
  }
  return last ?? { error: "the answer was cut short" };
}

/**
 * @param {Response} response
 * @param {(report: Report) => void} onProgress
 */
async function readReply(response, onProgress) {
  const type = response.headers.get("Content-Type");
  if (type === LINES && response.body) return readLines(response.body, onProgress);
  if (type !== "application/json") return { error: `spate web says: ${response.statusText}` };
  const content = await response.json();
  return response.ok ? { answer: content } : content;
}

/**
 * Makes one call to the server, which computes every route. A refusal is thrown as its sentence.
 * Aborting the signal ends the computation too.
 * @template {keyof Calls} Name
 * @param {Name} name
 * @param {object} [request]
 * @param {AbortSignal} [signal]
 * @param {(report: Report) => void} [onProgress]
 * @returns {Promise<Calls[Name]>}
 */
export async function call(name, request = {}, signal, onProgress) {
  const body = new TextEncoder().encode(JSON.stringify(request));
  // The server would hang up in the middle of it, and the browser would not say why.
  if (body.length > MAX_REQUEST_MIB << 20) {
    throw new Error(`the request is larger than the limit of ${MAX_REQUEST_MIB} MiB`);
  }
  const report = (/** @type {Report} */ progress) => signal?.aborted || onProgress?.(progress);
  const headers = { "Content-Type": "application/json", Accept: `${LINES}, application/json` };
  const reply = await fetch(`api/${name}`, { method: "POST", headers, body, signal })
    .then((response) => readReply(response, report))
    .catch((error) => {
      throw signal?.aborted ? error : new Error("spate web is not running any more");
    });
  signal?.throwIfAborted();
  if ("error" in reply) throw new Error(reply.error);
  return reply.answer;
}

/**
 * @template {keyof Answers} Question
 * @param {Pick<View, "session"> & Partial<View> & {onProgress?: (report: Report) => void}} view
 * @param {Question} question
 * @param {string[]} [routers]
 * @param {object} [options]
 */
export async function ask({ session, signal, onProgress }, question, routers = [], options = {}) {
  const request = { topology: session.topology, question, routers, ...options };
  return /** @type {Answers[Question]} */ (await call("ask", request, signal, onProgress));
}

/** In base64, this still fits in one request. */
const MAX_UPLOAD_MIB = 11;

/**
 * @param {File} file
 * @returns {Promise<string>}
 */
const base64Of = (file) => new Promise((resolve, reject) => {
  const reader = new FileReader();
  reader.onload = () => resolve(String(reader.result).split(";base64,")[1] ?? "");
  reader.onerror = () => reject(new Error(`${file.name} cannot be read`));
  reader.readAsDataURL(file);
});

/**
 * Files go as bytes, since only the server knows their encoding and compression.
 * @param {File[]} files
 */
export async function encodeFiles(files) {
  if (files.reduce((total, file) => total + file.size, 0) > MAX_UPLOAD_MIB << 20) {
    throw new Error(`the page opens files of up to ${MAX_UPLOAD_MIB} MiB`);
  }
  const encoded = files.map(async (file) => ({ name: file.name, base64: await base64Of(file) }));
  return Promise.all(encoded);
}

/**
 * @param {File[]} files With a weight, none stands for the file that the server was started with.
 * @param {string} [weight] The column or attribute that holds the costs.
 * @param {AbortSignal} [signal]
 */
export async function upload(files, weight, signal) {
  return call("open", { files: await encodeFiles(files), weight }, signal);
}
