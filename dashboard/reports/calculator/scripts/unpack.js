// The inverse of engine/calculator/packing.py.

/** The contents, with an Int32Array for each of their arrays. */
export async function unpack(text) {
  const [notes, bytes] = await Promise.all(
    text
      .trim()
      .split(" ")
      .map((part) => inflated(fromBase85(part))),
  );
  const restored = (_, value) => (value?.$packed ? numbersAt(bytes, ...value.$packed) : value);
  return JSON.parse(new TextDecoder().decode(notes), restored);
}

function fromBase85(text) {
  const codes = new TextEncoder().encode(text);
  const words = new DataView(new ArrayBuffer((codes.length / 5) * 4));
  for (let at = 0, place = 0; at < codes.length; place += 4) {
    let word = 0;
    for (const end = at + 5; at < end; at++) word = 85 * word + (codes[at] === 126 ? 60 : codes[at]) - 35;
    words.setUint32(place, word);
  }
  return new Uint8Array(words.buffer, 4, words.getUint32(0));
}

async function inflated(bytes) {
  const stream = new DecompressionStream("deflate");
  const writer = stream.writable.getWriter();
  const [buffer] = await Promise.all([
    new Response(stream.readable).arrayBuffer(),
    writer.write(bytes),
    writer.close(),
  ]);
  return new Uint8Array(buffer);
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
