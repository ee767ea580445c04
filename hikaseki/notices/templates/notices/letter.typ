// One or more letters. The blocks are those of notices/rules/blocks.py.
#let letters = json(bytes(sys.inputs.data))
#let accent = rgb("#14573d")
#let quiet = luma(85)
#let tint = rgb("#edf4f0")
#let alert = rgb("#a32a1c")
#let hairline = 0.4pt + luma(185)

// The font has one weight, so emphasis is an outline.
#let heavy(body, size: 1em, fill: black) = text(size: size, fill: fill, stroke: 0.022em + fill, body)
#let small(body) = text(size: 8pt, fill: quiet, body)
#let lines(items) = items.filter(item => item != "").join(linebreak())

// A long code has nowhere to break, and would run into the next column.
#let breakable(cell) = {
  let pieces = cell.replace(regex("[0-9A-Za-z_]{24,}"), run => run.text.clusters().chunks(8).map(array.join).join("\u{0}")).split("\u{0}")
  pieces.join(box())
}

#let data-table(spec) = {
  let width = spec.columns.len()
  let cells(row) = if type(row) == array {
    row.map(breakable)
  } else if "section" in row {
    // A subheader repeats on the next page and is never left alone at the foot of one.
    (table.header(level: 2, table.cell(colspan: width, fill: tint, align: left, {
      heavy(row.section)
      if row.detail != "" { linebreak(); small(row.detail) }
    })),)
  } else {
    row.total.map(cell => table.cell(stroke: (top: 0.6pt + quiet), heavy(cell)))
  }
  set text(size: 8.5pt)
  set par(justify: false, leading: 0.5em)
  set table.cell(breakable: false)
  table(
    columns: spec.columns.map(column => if column.width == 0 { auto } else { column.width * 1fr }),
    align: spec.columns.map(column => if column.numeric { right } else { left }),
    stroke: (x: none, y: hairline),
    inset: (x: 5pt, y: 5pt),
    table.header(..spec.columns.map(column => table.cell(fill: accent, text(fill: white, column.title)))),
    ..spec.rows.map(cells).flatten(),
  )
}

#let draw(spec, layout: 1) = if spec.type == "paragraph" {
  par(spec.text)
} else if spec.type == "heading" {
  heading(level: 1, spec.text)
} else if spec.type == "key_values" {
  set par(justify: false)
  table(
    columns: (42mm, 1fr),
    stroke: hairline,
    inset: (x: 7pt, y: 5.5pt),
    fill: (x, _) => if x == 0 { tint },
    ..spec.pairs.flatten(),
  )
} else if spec.type == "figures" {
  set par(justify: false)
  let across = if layout > 1 and spec.pairs.len() > 4 { 3 } else { spec.pairs.len() }
  grid(
    columns: (1fr,) * across,
    column-gutter: 3mm,
    ..if across < spec.pairs.len() { (row-gutter: 3mm) },
    fill: tint,
    inset: (x: 9pt, y: 8pt),
    ..spec.pairs.map(((label, value)) => stack(spacing: 7pt, small(label), heavy(value, size: if across > 3 { 11pt } else { 13pt }, fill: accent))),
  )
} else if spec.type == "bars" {
  set par(justify: false)
  block(breakable: false, grid(
    columns: (52mm, 1fr, 16mm),
    align: (left + horizon, left + horizon, right + horizon),
    column-gutter: 3mm,
    row-gutter: 2mm,
    ..spec.rows.map(((label, percent, colour)) => (
      label,
      block(width: 100%, fill: tint, rect(width: float(percent) * 1%, height: 4.5mm, fill: rgb(colour))),
      percent + "%",
    )).flatten(),
  ))
} else if spec.type == "table" {
  data-table(spec)
} else if spec.type == "callout" {
  block(width: 100%, stroke: 0.8pt + alert, inset: 8pt, breakable: false, spec.text)
} else if spec.type == "notes" {
  set text(size: 8pt, fill: luma(50))
  list(marker: "※", spacing: 0.8em, tight: false, ..spec.items)
} else {
  panic("unknown block " + spec.type)
}

// The address shows through the 90 × 45 mm window of a 長形3号 envelope when folded in three.
#let address-window(to) = {
  let length = to.address.clusters().len() + to.name.clusters().len()
  set text(size: if length > 350 { 4.5pt } else if length > 170 { 5.5pt } else if length > 90 { 7.5pt } else { 10pt })
  lines((if to.postal_code != "" { "〒" + to.postal_code } else { "" }, to.address))
  parbreak()
  text(size: 1.15em, to.name)
  if to.number != "" { linebreak(); small("お客さま番号 " + to.number) }
}

#let opening(letter) = {
  set par(justify: false, leading: 0.6em, spacing: 0.9em)
  grid(
    columns: (78mm, 1fr, 70mm),
    pad(left: 3mm, top: 2mm, address-window(letter.addressee)),
    block(height: if letter.addressee.address == "" { 18mm } else { 40mm }),
    align(right, {
      set text(size: 8.5pt)
      lines((if letter.number != "" { "通知番号 " + letter.number } else { "" }, "発行日 " + letter.date))
      parbreak()
      heavy(letter.sender.name, size: 11pt)
      linebreak()
      lines(letter.sender.lines)
    }),
  )
  block(width: 100%, above: 4mm, below: 5mm, inset: (bottom: 3mm), stroke: (bottom: 1pt + accent),
    align(center, heavy(letter.title, size: 15pt, fill: accent)))
}

#let closing(letter) = block(breakable: false, width: 100%, above: 5mm, inset: (top: 3mm), stroke: (top: hairline), {
  set text(size: 8pt)
  set par(justify: false, leading: 0.6em, spacing: 1em)
  grid(
    columns: (1fr, auto),
    column-gutter: 6mm,
    {
      if letter.contact != "" { par[#heavy("お問い合わせ先") \ #letter.contact] }
      if letter.url != "" {
        par[#heavy("この書面の確認") \ 当社が発行した最新の版であることを、右の二次元コードまたは次のアドレスで確認できます。 \ #link(letter.url)]
      }
      if letter.at("check_code", default: "") != "" {
        par[#heavy("確認コード " + letter.check_code)　そのページで入力すると、発行時の宛名と主な内容を照合できます。]
      }
    },
    if letter.qr != "" { image(bytes(letter.qr), format: "svg", width: 20mm, alt: letter.url) },
  )
})

#set document(title: letters.first().title, author: letters.first().sender.name)
#set text(font: "Noto Sans JP", size: 9.5pt, cjk-latin-spacing: none, lang: "ja", region: "JP", hyphenate: false)
#set par(justify: true, leading: 0.75em, spacing: 1.15em)
#show heading: it => block(above: 1.5em, below: 0.8em, sticky: true, heavy(it.body, size: 10.5pt, fill: accent))

#for (index, letter) in letters.enumerate() {
  let end = label("end-" + str(index))
  let layout = letter.at("layout", default: 1)
  page(
    paper: "a4",
    margin: (x: 20mm, top: 16mm, bottom: 20mm),
    background: if letter.mark != "" { rotate(-30deg, text(size: 110pt, fill: luma(236), letter.mark)) },
    footer: context small({
      (letter.number, letter.title, letter.mark).filter(part => part != "").join("　")
      h(1fr)
      [#counter(page).get().first() / #counter(page).at(end).first()]
    }),
    {
      counter(page).update(1)
      // At the foot of the first page, the contact block can never be left on a page of its own.
      if layout > 1 and letter.contact + letter.url != "" { place(bottom, float: true, clearance: 5mm, closing(letter)) }
      opening(letter)
      for spec in letter.blocks { draw(spec, layout: layout) }
      if sys.inputs.caveat != "" and "〓" in json.encode(letter) { draw((type: "notes", items: (sys.inputs.caveat,))) }
      if layout > 1 [#metadata(none)#end] else [#closing(letter)#end]
    },
  )
}
