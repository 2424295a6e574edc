// A map over the drawing, with zoom, pan and the value under the pointer.

const LEFT = 74, BOTTOM = 38, MISSING = -32768, POINT_RADIUS = 7;

function numbersOf(layer) {
  if (!layer.numbers) {
    const bytes = new DataView(Uint8Array.from(atob(layer.values), (letter) => letter.charCodeAt(0)).buffer);
    layer.numbers = Float32Array.from({ length: bytes.byteLength / 2 }, (_, n) => {
      const whole = bytes.getInt16(2 * n, true);
      return whole === MISSING ? NaN : whole * layer.step;
    });
  }
  return layer.numbers;
}

function pictureOf(layer, { rows, columns }) {
  if (!layer.picture) {
    const image = new ImageData(columns, rows), pixels = new DataView(image.data.buffer);
    numbersOf(layer).forEach((value, n) => {
      if (!Number.isNaN(value)) pixels.setUint32(4 * n, parseInt(`${colourOf(layer, value).slice(1)}ff`, 16));
    });
    layer.picture = Object.assign(document.createElement("canvas"), { width: columns, height: rows });
    layer.picture.getContext("2d").putImageData(image, 0, 0);
  }
  return layer.picture;
}

class MapView {
  constructor(place, widget, shapes) {
    Object.assign(this, { widget, shapes });
    if (widget.bands) this.addControls(add(place, "div", { className: "controls" }));
    this.canvas = add(place, "canvas", { className: "view" });
    this.legend = add(place, "div", { className: "legend" });
    this.tip = add(place, "div", { className: "tip", hidden: true });
    this.listen();
    this.choose();
    new ResizeObserver(() => this.canvas.clientWidth !== this.width && this.reset()).observe(place);
  }

  addControls(controls) {
    const menu = (label, names) => {
      const select = add(controls, "select", { ariaLabel: label, onchange: () => this.choose() });
      names.forEach((name) => add(select, "option", { textContent: name }));
      return select;
    };
    this.quantity = menu("Quantity", this.widget.bands[0].layers.map((layer) => layer.title));
    this.band = menu("Source", this.widget.bands.map((band) => band.name));
    for (const [textContent, factor] of [["+", 2], ["−", 0.5]]) {
      add(controls, "button", { textContent, onclick: () => this.zoom(factor, (LEFT + this.width) / 2, (this.height - BOTTOM) / 2) });
    }
    add(controls, "button", { textContent: "Whole map", onclick: () => this.reset() });
    add(controls, "span", { textContent: `Scroll to zoom, and drag to move. ${this.widget.note}` });
  }

  listen() {
    const canvas = this.canvas;
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.3 : 1 / 1.3, event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.ondblclick = () => this.reset();
    canvas.onpointerdown = (event) => { this.grip = this.toScene(event.offsetX, event.offsetY); this.point(event); };
    canvas.onpointerleave = () => { this.tip.hidden = true; };
    canvas.onpointermove = (event) => (event.buttons && this.grip ? this.hold(this.grip, event.offsetX, event.offsetY) : this.point(event));
  }

  choose() {
    this.layers = this.widget.bands?.[this.band.selectedIndex].layers;
    this.layer = this.layers?.[this.quantity.selectedIndex];
    if (this.layer) numbersOf(this.layer);
    drawLegend(this.legend, this.layer ?? this.widget.scale);
    if (this.width) this.draw();
  }

  reset() {
    const [x0, y0, x1, y1] = this.widget.frame, spare = Math.max(x1 - x0, y1 - y0, 10) * (this.layer ? 0.06 : 0.3);
    this.width = this.canvas.clientWidth;
    const fitted = ((this.width - LEFT) * (y1 - y0 + spare)) / (x1 - x0 + spare) + BOTTOM;
    this.height = this.layer ? Math.round(Math.min(Math.max(fitted, 300), 720)) : 290;
    this.canvas.style.height = `${this.height}px`;
    this.scale = Math.min((this.width - LEFT) / (x1 - x0 + spare), (this.height - BOTTOM) / (y1 - y0 + spare));
    this.widest = this.scale;
    this.hold([(x0 + x1) / 2, (y0 + y1) / 2], (LEFT + this.width) / 2, (this.height - BOTTOM) / 2);
  }

  zoom(factor, left, top) {
    const held = this.toScene(left, top);
    this.scale = Math.min(Math.max(this.scale * factor, this.widest / 8), 2000);
    this.hold(held, left, top);
  }

  hold([x, y], left, top) {
    this.origin = [x - left / this.scale, y + top / this.scale];
    this.tip.hidden = true;
    this.draw();
  }

  toScene(left, top) { return [this.origin[0] + left / this.scale, this.origin[1] - top / this.scale]; }

  toScreen(x, y) { return [(x - this.origin[0]) * this.scale, (this.origin[1] - y) * this.scale]; }

  receiverAt(x, y) {
    const { grid, points } = this.widget;
    if (grid) {
      const column = Math.floor((x - grid.x) / grid.cell), row = Math.floor((y - grid.y) / grid.cell);
      return column >= 0 && column < grid.columns && row >= 0 && row < grid.rows ? row * grid.columns + column : -1;
    }
    let nearest = -1, least = (2 * POINT_RADIUS) / this.scale;
    for (let n = 0; n < (points?.length ?? 0); n += 2) {
      const distance = Math.hypot(points[n] - x, points[n + 1] - y);
      if (distance < least) [nearest, least] = [n / 2, distance];
    }
    return nearest;
  }

  point({ offsetX, offsetY }) {
    const [x, y] = this.toScene(offsetX, offsetY), receiver = this.receiverAt(x, y), lines = [`x ${x.toFixed(1)} m, y ${y.toFixed(1)} m`];
    const shown = receiver < 0 ? [] : this.layers.length > 6 ? [this.layer] : this.layers;
    for (const layer of shown) lines.push(`${layer.title}: ${valueText(layer, numbersOf(layer)[receiver])}`);
    Object.assign(this.tip, { textContent: lines.join("\n"), hidden: false });
    const left = offsetX + 16 + this.tip.offsetWidth > this.width ? offsetX - 16 - this.tip.offsetWidth : offsetX + 16;
    Object.assign(this.tip.style, { left: `${left}px`, top: `${this.canvas.offsetTop + offsetY + 12}px` });
  }

  draw() {
    Object.assign(this.canvas, { width: this.width * devicePixelRatio, height: this.height * devicePixelRatio });
    const pen = (this.pen = this.canvas.getContext("2d")), { grid, rays, sites, end } = this.widget;
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.font = "12px system-ui, sans-serif";
    this.drawAxes();
    pen.beginPath();
    pen.rect(LEFT, 1, this.width - LEFT - 1, this.height - BOTTOM - 1);
    pen.stroke();
    pen.clip();
    pen.fillStyle = this.shapes.building.colour;
    pen.fill(this.pathOf(this.shapes.building.lines));
    if (grid) this.drawCells(grid);
    for (const [kind, { colour, lines }] of Object.entries(this.shapes)) {
      const isOutline = kind === "building" || kind === "surface";
      this.stroke(lines, isOutline ? "#555" : kind === "wall" ? "#111" : colour, isOutline ? 0.6 : 1.5);
    }
    for (const ray of rays ?? []) this.stroke([ray.line], colourOf(this.widget.scale, ray.value), 1.3);
    if (this.widget.points) this.drawPoints(this.widget.points);
    if (end) this.dot(...end, 5, "#1f6fd0", "#fff");
    for (const site of sites) this.drawSite(...site);
  }

  drawAxes() {
    const pen = this.pen, floor = this.height - BOTTOM, [x0, y0] = this.toScene(LEFT, floor), [x1, y1] = this.toScene(this.width, 0);
    Object.assign(pen, { textAlign: "center", fillStyle: "#1c2430", strokeStyle: "#8a94a3" });
    for (const x of ticks(x0, x1, this.width / 110)) {
      const [left] = this.toScreen(x, 0);
      pen.fillRect(left, floor, 1, 4);
      if (left < this.width - 20) pen.fillText(x, left, floor + 16);
    }
    pen.fillText("x (m)", (LEFT + this.width) / 2, this.height - 5);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.fillText("y (m)", -floor / 2, 11);
    pen.restore();
    pen.textAlign = "right";
    for (const y of ticks(y0, y1, this.height / 70)) {
      const [, top] = this.toScreen(0, y);
      pen.fillRect(LEFT - 4, top, 4, 1);
      if (top > 6) pen.fillText(y, LEFT - 7, top + 4);
    }
  }

  drawCells(grid) {
    const pen = this.pen, size = grid.cell * this.scale;
    pen.save();
    pen.transform(size, 0, 0, -size, ...this.toScreen(grid.x, grid.y));
    pen.imageSmoothingEnabled = false;
    pen.drawImage(pictureOf(this.layer, grid), 0, 0);
    pen.restore();
  }

  drawPoints(points) {
    const radius = Math.max(2.5, Math.min(POINT_RADIUS, 100 / Math.sqrt(points.length)));
    this.layer.numbers.forEach((value, n) => {
      const isMissing = Number.isNaN(value), rim = isMissing || radius > 4 ? "#555" : "#0000";
      this.dot(points[2 * n], points[2 * n + 1], isMissing ? radius / 2 : radius, isMissing ? "#fff" : colourOf(this.layer, value), rim);
    });
  }

  drawSite(x, y, name) {
    const pen = this.pen, [left, top] = this.toScreen(x, y), mark = new Path2D(`M${left} ${top - 8}l7 13h-14z`);
    Object.assign(pen, { fillStyle: "#e41a1c", strokeStyle: "#fff", lineWidth: 3, textAlign: "left", lineJoin: "round" });
    pen.stroke(mark);
    pen.fill(mark);
    pen.fillStyle = "#111";
    pen.strokeText(name, left + 9, top - 6);
    pen.fillText(name, left + 9, top - 6);
  }

  dot(x, y, radius, fillStyle, strokeStyle) {
    const pen = Object.assign(this.pen, { fillStyle, strokeStyle, lineWidth: 1 });
    pen.beginPath();
    pen.arc(...this.toScreen(x, y), radius, 0, 2 * Math.PI);
    pen.fill();
    pen.stroke();
  }

  stroke(lines, strokeStyle, lineWidth) { Object.assign(this.pen, { strokeStyle, lineWidth }).stroke(this.pathOf(lines)); }

  pathOf(lines) {
    const path = new Path2D();
    for (const line of lines) {
      for (let n = 0; n < line.length; n += 2) path[n ? "lineTo" : "moveTo"](...this.toScreen(line[n], line[n + 1]));
    }
    return path;
  }
}
