// The inverse of engine/calculator/packing.py.

/** `notes` with an Int32Array in place of each note of a packed array. */
export async function unpack(notes, base64) {
  const text = atob(base64);
  const deflated = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) deflated[i] = text.charCodeAt(i);
  const stream = new DecompressionStream("deflate");
  const writer = stream.writable.getWriter();
  const written = Promise.all([writer.write(deflated), writer.close()]);
  const [buffer] = await Promise.all([new Response(stream.readable).arrayBuffer(), written]);
  return restored(notes, new Uint8Array(buffer));
}

function restored(value, bytes) {
  if (Array.isArray(value)) return value.map((each) => restored(each, bytes));
  if (value === null || typeof value !== "object") return value;
  if (value.$packed) return numbersAt(bytes, ...value.$packed);
  return Object.fromEntries(Object.entries(value).map(([key, each]) => [key, restored(each, bytes)]));
}

function numbersAt(bytes, start, length, width, isSigned) {
  const numbers = new Int32Array(length);
  for (let byte = 0; byte < width; byte++) {
    const first = start + byte * length;
    for (let i = 0; i < length; i++) numbers[i] |= bytes[first + i] << (8 * byte);
  }
  if (isSigned) for (let i = 0; i < length; i++) numbers[i] = (numbers[i] >>> 1) ^ -(numbers[i] & 1);
  return numbers;
}
