// Draws each widget in its place.

const { widgets, shapes } = JSON.parse(document.getElementById("data").textContent);
for (const place of document.querySelectorAll("[data-widget]")) {
  const widget = widgets[place.dataset.widget];
  if (widget.kind === "map") place.view = new MapView(place, widget, shapes);
  else (widget.kind === "polar" ? drawPolar : drawChart)(place, widget);
}
