// Made-up desktops and phones: windows with menus, lists, code, settings and icons.

import { colour, FONTS, writer } from './drawings.js';
import type { Chance } from './pictures.js';

/** Data URLs. */
export interface Artwork {
  pictures: string[];
  icons: string[];
}

export function randomScreen(random: Chance, { pictures, icons }: Artwork, isPhone: boolean): string {
  const words = writer(random);
  const many = (fewest: number, most: number, make: (index: number) => string): string =>
    random.times(fewest, most, make).join('');
  const style = isPhone ? 'flat' : random.pick(['flat', 'flat', 'glossy', 'bevelled']);
  const isDark = style === 'flat' && random.happens(0.45);
  const [paper, panel, ink, rule] = isDark
    ? ['#1e1f22', '#2b2d31', '#dcdde0', '#444']
    : ['#fff', style === 'bevelled' ? '#c8c8c8' : '#f1f2f4', '#1a1a1a', '#d0d0d0'];
  const accent = colour(random, 35, 55);
  const raised = {
    flat: `background:${panel};border:1px solid ${rule};border-radius:${random.whole(3, 12)}px`,
    glossy: 'background:linear-gradient(#fdfdfd,#e4e4e4 50%,#d2d2d2 51%,#eee);border:1px solid #888;border-radius:5px',
    bevelled: `background:${panel};box-shadow:inset -1px -1px #000,inset 1px 1px #fff,inset -2px -2px #808080`,
  }[style];
  const icon = (side: number): string =>
    `<img src="${random.pick(icons)}" width=${side} style="vertical-align:middle;margin:2px 6px">`;
  const button = (): string =>
    `<span style="display:inline-block;padding:.3em .8em;margin:2px;${raised}">${random.happens(0.5) ? icon(16) : words(1, 1)}</span>`;
  const row = (content: string): string =>
    `<div style="padding:.25em .5em;white-space:nowrap;overflow:hidden;${random.happens(0.06) ? `background:${accent};color:#fff` : ''}">${content}</div>`;
  const inks = random.times(5, 5, () => colour(random, isDark ? 60 : 25, isDark ? 75 : 40));
  const token = (): string =>
    `<span style="color:${random.pick([ink, ink, ...inks])}">${words(1, 1).toLowerCase()}</span>${random.pick([' ', '.', '(', ', ', ') {', ' = ', ';', '/', ' -'])}`;
  const cell = (content: string, width: number): string =>
    `<span style="display:inline-block;overflow:hidden;width:${width}em">${content}</span>`;
  const toggle = (): string =>
    `<span style="float:right;width:1.2em;height:1.2em;border-radius:1em;background:#fff;border:2px solid;border-left-width:1.2em;border-color:${random.pick([accent, '#999'])}"></span>`;
  const views: (() => string)[] = [
    () =>
      `<pre style="margin:4px;font:1em/1.35 '${random.pick(['DejaVu Sans Mono', 'Liberation Mono'])}'">${many(70, 70, (line) => `<span style="color:#888">${String(line + 1).padStart(3)}</span> ${'  '.repeat(random.whole(0, 4))}${many(0, 9, token)}\n`)}</pre>`,
    () =>
      many(50, 50, () =>
        row(
          icon(16) +
            cell(words(1, 3), 14) +
            cell(`${random.whole(1, 999)} KB`, 6) +
            cell(`2021-0${random.whole(1, 9)}-${random.whole(10, 28)}`, 8),
        ),
      ),
    () =>
      many(
        20,
        60,
        () =>
          `<span style="display:inline-block;width:84px;height:88px;text-align:center;overflow:hidden">${icon(48)}<br>${words(1, 1)}</span>`,
      ),
    () =>
      many(
        20,
        20,
        () =>
          `<div style="padding:.8em;border-bottom:1px solid ${rule}">${toggle()}${icon(24)}<b>${words(1, 3)}</b><br><small style="opacity:.6">${words(3, 9)}</small></div>`,
      ),
    () =>
      many(
        8,
        8,
        () =>
          `<div style="margin:1em"><img src="${random.pick(pictures)}" width=40 height=40 style="border-radius:50%;float:left;margin-right:1em"><b>${words(2, 2)}</b><p>${words(8, 60)}</p>${many(0, 3, button)}</div>`,
      ),
    () =>
      `<table style="border-collapse:collapse">${many(45, 45, () => `<tr>${many(12, 12, () => `<td style="border:1px solid ${rule};min-width:5em;text-align:right">${random.happens(0.6) ? random.logBetween(1, 1e5).toFixed(2) : ''}`)}`)}</table>`,
  ];
  const view = (): string => `<div style="flex:1;overflow:hidden;background:${paper}">${random.pick(views)()}</div>`;
  const sidebar = (): string =>
    `<div style="width:13em;border-right:1px solid ${rule}">${many(8, 30, () => row(icon(16) + words(1, 2)))}</div>`;
  const title = (): string =>
    `<div style="padding:.4em;${style === 'flat' ? '' : `color:#fff;background:linear-gradient(90deg,${accent},${random.pick([accent, colour(random)])})`}">${icon(16)}<b>${words(2, 4)}</b><span style="float:right">– ▢ ✕</span></div>`;
  const frame = (): string =>
    `<div style="position:absolute;display:flex;flex-direction:column;overflow:hidden;padding:2px;left:${random.whole(0, 35)}%;top:${random.whole(0, 30)}%;width:${random.whole(45, 90)}%;height:${random.whole(45, 85)}%;${style === 'bevelled' ? raised : `background:${panel};border-radius:8px;box-shadow:0 0 0 1px #0004,0 12px ${random.whole(10, 50)}px #0008`}">
      ${title()}<div style="white-space:nowrap">${many(3, 14, button)}</div><div style="display:flex;flex:1;min-height:0">${random.happens(0.6) ? sidebar() : ''}${view()}</div></div>`;
  const wallpaper = random.pick([
    'transparent',
    colour(random),
    colour(random),
    `linear-gradient(160deg,${colour(random)},${colour(random)})`,
    `url(${random.pick(pictures)}) center/cover`,
  ]);
  const content = isPhone
    ? title() + view()
    : many(1, 3, frame) +
      `<div style="position:absolute;bottom:0;width:100%;${raised}">${many(4, 12, () => icon(32))}</div>`;
  return `<body style="margin:0;height:100vh;overflow:hidden;background:${wallpaper};color:${ink};font:${random.whole(11, 15)}px '${random.pick(FONTS)}'">${content}`;
}
