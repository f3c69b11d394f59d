// The PDF form of a page. Every string in data.json is shown as it is, and never evaluated.
#let data = json("data.json")

#let grey = rgb("#4b5563")
#let rule = 0.4pt + rgb("#c7ccd4")
#let fills = (good: rgb("#ecfdf5"), bad: rgb("#fef2f2"), warning: rgb("#fffbeb"), plain: none)
#let inks = (good: rgb("#047857"), bad: rgb("#b91c1c"), warning: rgb("#b45309"), plain: rgb("#0072b2"))
#let bottom-margin = 20mm

#set document(title: data.title, author: data.lab)
// Letters that these lack, such as Hangul, come from any font on the PC that has them.
#set text(font: ("Arial", "Liberation Sans", "DejaVu Sans"), size: 8.5pt, fill: rgb("#111827"), ligatures: false)
#set par(leading: 0.5em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 18mm, top: 18mm, bottom: bottom-margin),
  header: align(center, text(weight: "bold", fill: inks.warning, data.marks)),
  footer: context {
    set text(size: 7.5pt, fill: grey)
    grid(
      columns: (1fr, auto, auto), column-gutter: 2em, inset: (top: 4pt), stroke: none,
      grid.hline(stroke: rule),
      data.reference, data.software,
      [Page #counter(page).display() of #counter(page).final().first()],
    )
  },
)
#show heading: it => block(
  width: 100%, above: 1.3em, below: 0.7em, sticky: true, inset: (bottom: 3pt), stroke: (bottom: rule),
  text(size: 11pt, it.body),
)
// A checksum or a path may break anywhere, with no character added to it.
#show regex("[!-~]{25,}"): it => it.text.clusters().chunks(8).map(part => box(part.join())).join()

#let caption(words, sticky: false) = if words != "" {
  block(above: 5pt, sticky: sticky, text(size: 7.5pt, fill: grey, words))
}

#let notice(item) = block(
  width: 100%, inset: (x: 7pt, y: 6pt), stroke: (left: 2.5pt + inks.at(item.tone)),
  fill: if item.tone == "plain" { rgb("#eff6ff") } else { fills.at(item.tone) },
  item.text,
)

#let facts(item) = grid(
  columns: (27%, 1fr), column-gutter: 8pt, row-gutter: 5pt,
  ..item.items.map(((name, value)) => (text(fill: grey, name), [#value])).flatten(),
)

#let data-table(item) = if item.columns.len() > 0 {
  set text(size: item.size * 1pt)
  let short = item.rows.len() <= 6 and not item.long
  block(breakable: not short, sticky: short and item.caption != "", table(
    columns: item.widths.map(width => width * 1fr),
    inset: (x: 3.5pt, y: 3.2pt),
    stroke: (x, y) => (bottom: if y == 0 { 0.8pt + grey } else { rule }),
    fill: (x, y) => if y == 0 { rgb("#f3f4f6") } else { fills.at(item.tones.at(y - 1, default: "plain")) },
    table.header(..item.columns.map(strong)),
    // A row stays on one page, unless it might be longer than one.
    ..item.rows.map(row => {
      let long = row.any(cell => cell.len() > 400)
      row.map(cell => table.cell(breakable: long, cell))
    }).flatten(),
  ))
  // The signatures never stand on a page by themselves.
  caption(item.caption, sticky: item == data.blocks.last() and data.signatures.len() > 0)
}

// A tall plot shrinks to fit a page. The first shrinks to the room that is left on its page,
// as long as it stays legible.
#let plot(item) = {
  block(height: 0pt, above: 1.2em, below: 0pt, sticky: not item.first, [#metadata(none) <before-plot>])
  context {
    let picture(..size) = align(center, image(item.file, alt: item.caption, fit: "contain", ..size))
    let height = calc.min(measure(picture(width: 153mm)).height, 225mm)
    if item.first {
      let place = query(selector(<before-plot>).before(here())).last().location().position()
      let room = page.height - bottom-margin - place.y - measure(width: 174mm, caption(item.caption)).height - 8pt
      if room > 0.58 * height { height = calc.min(height, room) }
    }
    block(breakable: false, width: 100%, above: 0pt, picture(height: height) + caption(item.caption))
  }
}

#if data.logo or data.lab != "" or data.address != "" {
  grid(
    columns: (auto, 1fr), align: (left + horizon, right + horizon), column-gutter: 1em,
    if data.logo { box(width: 50mm, align(left, image("logo.png", height: 13mm, fit: "contain"))) },
    [#text(size: 11pt, weight: "bold", data.lab) \ #text(size: 8pt, fill: grey, data.address)],
  )
}
#block(below: 9pt, text(size: 15pt, weight: "bold", data.title))
#if data.fields.len() > 0 {
  table(
    columns: (0.95fr, 0.95fr, 0.95fr, 1.15fr), stroke: rule, inset: (x: 5pt, y: 4pt),
    ..data.fields.map(((name, value, span)) => table.cell(
      colspan: span, [#text(size: 7pt, fill: grey, name) \ #text(size: 8.5pt, value)],
    )),
  )
}
#show regex(data.code): it => raw(it.text.slice(1, -1))
#show raw: set text(size: 1.1em)
#for banner in data.banners {
  block(
    width: 100%, spacing: 6pt, inset: 5pt, fill: rgb("#fef3c7"), stroke: 0.8pt + inks.warning,
    text(size: 8pt, weight: "bold", banner),
  )
}

#for item in data.blocks {
  if item.kind == "Heading" { heading(item.text) }
  else if item.kind == "Text" { block(sticky: item.text.ends-with(":"), item.text) }
  else if item.kind == "Notice" { notice(item) }
  else if item.kind == "Facts" { block(breakable: item.items.len() > 10 or item.long, facts(item)) }
  else if item.kind == "Table" { data-table(item) }
  else if item.kind == "Plot" { plot(item) }
  else if item.kind == "PageBreak" { context if here().page() == 1 { colbreak(weak: true) } }
}

#if data.signatures.len() > 0 {
  block(breakable: false, above: 1.5em, {
    heading("Approval")
    table(
      columns: (1fr, 1.4fr, 1.6fr, 0.8fr), stroke: rule, align: horizon,
      inset: (x, y) => (x: 5pt, y: if y == 0 { 4pt } else { 10pt }),
      ..("Role", "Name", "Signature", "Date").map(strong),
      ..data.signatures.map(((role, name)) => (role, name, "", "")).flatten(),
    )
  })
}
