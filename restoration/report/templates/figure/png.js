// Adds to a canvas's PNG what a publisher needs and a browser leaves out: resolution, colour space and texts.
"use strict";

const PNG_HEADER_END = 33; // bytes: the signature and the chunk IHDR
const CRC_TABLE = Array.from({ length: 256 }, (_, value) => {
  for (let bit = 0; bit < 8; bit++) value = value & 1 ? 0xedb88320 ^ (value >>> 1) : value >>> 1;
  return value;
});
const utf8 = (text) => [...new TextEncoder().encode(text)];
const bigEndian = (value) => [24, 16, 8, 0].map((shift) => (value >>> shift) & 255);

function pngChunk(name, data) {
  const body = [...utf8(name), ...data];
  const crc = ~body.reduce((sum, byte) => CRC_TABLE[(sum ^ byte) & 255] ^ (sum >>> 8), ~0);
  return new Uint8Array([...bigEndian(data.length), ...body, ...bigEndian(crc)]);
}

// `texts` are by keyword. The browser's own chunks before the pixels are left out, since none may occur twice.
async function describedPng(png, dpi, texts) {
  let start = PNG_HEADER_END;
  for (;;) {
    const head = await png.slice(start, start + 8).arrayBuffer();
    if (new TextDecoder().decode(head.slice(4)) === "IDAT") break;
    start += 12 + new DataView(head).getUint32(0);
  }
  const perMetre = bigEndian(Math.round(dpi / 0.0254));
  const chunks = [
    pngChunk("pHYs", [...perMetre, ...perMetre, 1]),
    pngChunk("sRGB", [0]),
    ...Object.entries(texts).map(([keyword, text]) => pngChunk("iTXt", utf8(`${keyword}\0\0\0\0\0${text}`))),
  ];
  return new Blob([png.slice(0, PNG_HEADER_END), ...chunks, png.slice(start)], { type: "image/png" });
}
