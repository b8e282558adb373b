// Made-up pages to take screenshots of: articles, chats, terminals, tables, charts and desktops.

const FONTS = [
  'DejaVu Sans',
  'DejaVu Serif',
  'Liberation Sans',
  'Liberation Sans',
  'Liberation Serif',
  'Liberation Sans Narrow',
];
const CODE_FONTS = ['DejaVu Sans Mono', 'Liberation Mono'];
const SYLLABLES =
  'the an in re on at en st es or te of ed is it al ar to nt ng se ha as ou io le ve co me de qu wh ly pr bl fi ck'.split(
    ' ',
  );

/** `pictures` and `icons` are data URLs. */
export function randomPage(random, { pictures, icons }, isTransparent) {
  const isDark = random.happens(0.4);
  const hue = random.whole(0, 360);
  const tone = (light, saturation = random.pick([0, 0, 8, 25])) =>
    `hsl(${hue} ${saturation}% ${isDark ? 100 - light : light}%)`;
  const accent = () => `hsl(${random.whole(0, 360)} ${random.whole(45, 95)}% ${random.whole(35, 68)}%)`;
  const vocabulary = random.times(150, 400, () => random.times(1, 4, () => random.pick(SYLLABLES)).join(''));
  const word = () => (random.happens(0.06) ? String(random.whole(0, 9999)) : random.pick(vocabulary));
  const words = (low, high) =>
    random
      .times(low, high, word)
      .join(' ')
      .replace(/^./, (first) => first.toUpperCase());
  const many = (low, high, make) => random.times(low, high, make).join('');
  const radius = random.pick([0, 3, 6, 10, 18]);
  const gradient = () =>
    `${random.pick(['linear-gradient(', `linear-gradient(${random.whole(0, 360)}deg,`, 'radial-gradient('])}${accent()},${accent()})`;
  const icon = () =>
    random.happens(0.5)
      ? `<img src="${random.pick(icons)}" width=${random.pick([16, 24, 32, 48])} style="vertical-align:middle">`
      : `<span style="display:inline-block;width:1.8em;line-height:1.8em;text-align:center;color:#fff;border-radius:${random.pick([20, 50])}%;background:${random.pick([accent, gradient])()}">${String.fromCharCode(random.whole(0x2600, 0x267f))}</span>`;
  const frame = random.pick([
    `border:1px solid ${tone(78)}`,
    'border:2px outset #ddd',
    `box-shadow:0 ${random.whole(1, 14)}px ${random.whole(3, 50)}px #0007`,
  ]);

  const chart = () => {
    const line = () => {
      let y = random.between(40, 160);
      const points = random.times(12, 80, (index) => {
        y += random.normal() * 8;
        return `${index * 7},${y}`;
      });
      return `<polyline points="${points.join(' ')}" fill=none stroke="${accent()}" stroke-width=${random.between(1, 3)} />`;
    };
    const bar = (index) =>
      `<rect x=${index * 28 + 30} y=${random.whole(20, 180)} width=20 height=200 fill="${accent()}" />`;
    const dot = () =>
      `<circle cx=${random.between(0, 400)} cy=${random.between(0, 200)} r=${random.between(2, 14)} fill="${accent()}" opacity=.6 />`;
    const grid = many(
      6,
      6,
      (index) =>
        `<path d="M0 ${index * 36}H420" stroke="#8886"/><text y=${index * 36 - 2} font-size=10 fill=gray>${word()}</text>`,
    );
    return `<svg viewBox="0 0 420 200">${grid}${random.pick([() => many(1, 5, line), () => many(8, 14, bar), () => many(20, 90, dot)])()}</svg>`;
  };
  const parts = [
    () =>
      `<h2>${words(2, 6)}</h2>${many(1, 4, () => `<p>${words(10, 50)}, <a style="color:${accent()}">${words(1, 3)}</a>. ${words(5, 30)}.</p>`)}`,
    () =>
      many(
        3,
        9,
        () =>
          `<p style="padding:.6em 1em;border-radius:1.2em;width:fit-content;max-width:70%;background:${random.pick([tone(88), `hsl(${hue} 70% 60%)`])}">${words(1, 18)}</p>`,
      ),
    () =>
      `<pre style="font:1em '${random.pick(CODE_FONTS)}';background:${random.pick(['#000', '#1e1e2e', '#300a24dd', '#fafafa'])};color:#999">${many(8, 40, () => `${' '.repeat(random.whole(0, 3) * 2)}${many(1, 7, () => `<span style="color:hsl(${random.whole(0, 5) * 60} 60% 55%)">${word()}${random.pick([' ', ' ', '(', '); ', '/', '_', ' = ', ': '])}</span>`)}\n`)}</pre>`,
    () =>
      `<table style="width:100%;border-collapse:collapse">${many(4, 16, (row) => `<tr style="background:${tone(row % 2 ? 97 : 92, 5)}">${many(4, 4, () => `<td style="border:1px solid #8884">${word()}`)}`)}</table>`,
    () => many(4, 12, () => `<div style="margin:.5em">${icon()} ${words(1, 4)}</div>`),
    () =>
      many(
        4,
        14,
        () =>
          `${random.pick([`<button>${word()}</button>`, '<input type=checkbox checked>', '<input type=range>', `<input value="${word()}">`, `<select><option>${word()}</select>`, icon()])} `,
      ),
    () =>
      `<img src="${random.pick(pictures)}" style="width:${random.whole(15, 70)}%;border-radius:${radius}px"><p>${words(4, 20)}</p>`,
    chart,
  ];
  const kinds = random.times(2, 5, () => random.pick(parts));
  const isDesktop = !isTransparent && random.happens(0.2);
  const card = () =>
    `<div style="break-inside:avoid;overflow:hidden;margin-bottom:${random.whole(8, 50)}px;padding:1em;border-radius:${radius}px;${frame};background:${tone(random.pick([100, 100, 96, 90]))};${isDesktop && random.happens(0.5) ? 'background:#8888;backdrop-filter:blur(30px)' : ''}">${random.pick(kinds)()}</div>`;
  const wallpaper = () => random.pick([gradient(), `url(${random.pick(pictures)}) center/cover`]);
  const background = isTransparent ? 'transparent' : isDesktop ? wallpaper() : tone(random.pick([100, 96, 88]));
  return `<body style="margin:${isTransparent ? 50 : 12}px;background:${background};color:${tone(random.pick([0, 12, 25]))};font:${random.whole(11, 17)}px '${random.pick(FONTS)}'">
    <div style="padding:.7em;margin-bottom:1em;background:${random.pick([accent, gradient, () => tone(85)])()}">${many(3, 7, () => `${icon()} ${words(1, 2)} &nbsp; `)}</div>
    <div style="columns:${random.whole(240, 600)}px;column-gap:${random.whole(10, 50)}px">${many(5, 16, card)}</div>`;
}
