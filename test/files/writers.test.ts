// A photograph as other programs write it. Each file comes back identical, and at least 15% smaller.

import sharp from 'sharp';
import { expect, test } from 'vitest';
import { compressFile, decompress, decompressFile } from '../../src/index.js';
import { sameBytes, sample, workspace } from '../support/files.js';
import { needCommand, needPython } from '../support/needs.js';
import { packFile, unpackFile } from '../support/round-trip.js';

const photo = () => sharp(sample('coffee.png')).extract({ left: 200, top: 100, width: 203, height: 150 });
const SAMPLES = await photo().raw().toBuffer();
const INPUTS = {
  'in.png': await photo().png().toBuffer(),
  'in.tif': await photo().tiff({ compression: 'none' }).toBuffer(),
};

async function expectShrinks(file) {
  const packed = await compressFile(file, { effort: 'fast' });
  expect(sameBytes(await decompressFile(packed), file)).toBe(true);
  expect(packed.length).toBeLessThanOrEqual(0.85 * file.length);
  expect(sameBytes((await decompress(packed)).data, SAMPLES)).toBe(true);
}

test.each([
  ['png', {}],
  ['png', { adaptiveFiltering: true, compressionLevel: 9 }],
  ['png', { progressive: true, compressionLevel: 1 }],
  ['tiff', { compression: 'deflate', tile: true, tileWidth: 64, tileHeight: 48 }],
  ['tiff', { compression: 'lzw', predictor: 'none' }],
])('sharp: %s %j', async (format, options) => expectShrinks(await photo().toFormat(format, options).toBuffer()));

test.for([
  'convert in.png out.png',
  'convert in.png -interlace PNG -quality 92 out.png',
  'convert in.png -compress lzw -interlace plane -define tiff:endian=msb out.tif',
  'convert in.png -compress rle out.tif',
  'optipng -quiet -o2 in.png -out out.png',
  'zopflipng --iterations=2 --filters=p in.png out.png',
  'tiffcp -c lzw:2 -r 7 in.tif out.tif',
  'tiffcp -c zip:2:p9 -t -w 32 -l 80 -p separate in.tif out.tif',
  'tiffcp -c packbits -t -B in.tif out.tif',
])('%s', async (line, context) => {
  const [command, ...words] = line.split(' ');
  const { run, read } = workspace(INPUTS);
  run(needCommand(context, command), words);
  await expectShrinks(read(words.at(-1)));
});

test.for(['convert in.png out.gif', 'convert in.png -interlace GIF out.gif'])('%s', async (line, context) => {
  const { run, read } = workspace(INPUTS);
  run(needCommand(context, 'convert'), line.split(' ').slice(1));
  const { taken, packed } = await packFile(read('out.gif'));
  expect(sameBytes(await unpackFile(packed), read('out.gif'))).toBe(true);
  // Its palette twice over, a byte for each block and their list; next to nothing for the codes.
  expect(taken.data.size).toBeLessThan(1700 + read('out.gif').length / 35);
  const pixels = (file) => sharp(file).removeAlpha().raw().toBuffer();
  expect(sameBytes(await pixels(await unpackFile(packed, '.png')), await pixels(read('out.gif')))).toBe(true);
});

const PYTHON = `
import numpy, tifffile, zipfile
from PIL import Image
image = Image.open('in.png')
array = numpy.asarray(image)
image.save('out/pillow.png')
image.save('out/pillow-best.png', optimize=True)
for name in ['tiff_lzw', 'tiff_adobe_deflate', 'packbits']:
    image.save(f'out/pillow-{name}.tif', compression=name)
tifffile.imwrite('out/strips.tif', array, compression='zlib', predictor=True, rowsperstrip=16)
tifffile.imwrite('out/tiles.tif', array, compression='zlib', tile=(32, 48))
tifffile.imwrite('out/planes.tif', array.transpose(2, 0, 1), photometric='rgb', planarconfig='separate', compression='zlib')
numpy.savez_compressed('out/arrays.npz', data=array, labels=numpy.eye(9, dtype='u1'), scale=numpy.ones(3))
numpy.savez('out/plain.npz', data=array)
with zipfile.ZipFile('out/comic.zip', 'w', zipfile.ZIP_DEFLATED) as comic:
    comic.writestr('notes.txt', 'page one')
    with comic.open('1.png', 'w', force_zip64=True) as member:
        member.write(open('in.png', 'rb').read())
`;

test('Pillow, tifffile, NumPy and zipfile', async (context) => {
  const { run, read, list } = workspace({ ...INPUTS, 'out/.keep': '' });
  run(needPython(context, 'numpy, PIL, tifffile'), ['-c', PYTHON]);
  const names = list('out').slice(1);
  expect(names).toHaveLength(11);
  for (const name of names) await expectShrinks(read(`out/${name}`));
});
