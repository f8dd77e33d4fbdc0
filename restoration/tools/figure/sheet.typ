// A figure's lettering, around a placeholder for each picture. sheet.py gives the values; no text is markup.
#let sheet = json(bytes(sys.inputs.sheet))
#let px = sheet.pt_per_px * 1pt
#let unit = sheet.em * px
#let (paper, ink, soft) = sheet.colours.map(rgb)

#set document(title: sheet.title, description: sheet.description, date: none)
#set page(width: sheet.width * px, height: auto, margin: sheet.margin * unit, fill: paper)
#set text(font: sheet.fonts, fallback: false, size: unit, fill: ink, overhang: false)
#set text(top-edge: 1em, bottom-edge: (1 - sheet.line) * 1em)
#set par(leading: 0pt, spacing: 0pt)
#set block(spacing: 0pt)

#let name-of(panel) = {
  strong(panel.label)
  h(0.5em, weak: true)
  text(fill: soft, panel.note)
  v(0.1em)
}

// Its number is its height in samples, by which the PDF's writer finds it. It has the paper's grey.
#let placeholder(number) = block(width: sheet.panel_width * px, height: sheet.panel_height * px, {
  place(context [#metadata(here().position().values().slice(1).map(at => at / px)) <corner>])
  image(
    bytes((int(paper.components().first() / 100% * 255),) * number), format: (encoding: "luma8", width: 1, height: number),
    width: 100%, height: 100%, fit: "stretch",
  )
})

#for row in sheet.panels.enumerate(start: 1).chunks(sheet.columns) {
  let cells(each) = grid(columns: (1fr,) * sheet.columns, gutter: sheet.gap * unit, align: bottom, ..row.map(each))
  cells(((_, panel)) => name-of(panel))
  cells(((number, _)) => placeholder(number))
  v(sheet.gap * unit)
}

#if sheet.bar != none {
  let (share, words) = sheet.bar
  par(box(width: share * sheet.panel_width * px, height: 0.3em, fill: ink, baseline: -0.2em) + h(0.5em) + words)
}

#if sheet.keys.len() > 0 {
  let swatch(colour) = box(width: 0.9em, height: 0.7em, fill: rgb(colour), stroke: 0.04em + soft) + h(0.4em)
  let keys = sheet.keys.map(((colour, words)) => box(swatch(colour) + words))
  par(text(fill: soft, sheet.overlay) + h(0.5em) + keys.join(h(1em, weak: true)))
}

#v(0.5em)
#for each in sheet.caption {
  let styles = (title: (size: sheet.large * 1em, weight: "bold"), text: (:))
  let style = styles.at(each.role, default: (size: sheet.small * 1em, fill: soft))
  set text(dir: if each.rtl { rtl } else { ltr }, ..style)
  align(left, par(each.text))
}
