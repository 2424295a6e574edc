import json

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import rasterio
import shapely
from builders import draw, free_space_db
from plans import Pen

import raytrace as rt

EARTH = pyproj.Geod(ellps="WGS84")
BLOCK = shapely.box(10.7500, 59.9100, 10.7506, 59.9103).difference(shapely.box(10.7502, 59.9101, 10.7504, 59.9102))
HOUSE = shapely.box(10.7510, 59.9100, 10.7512, 59.9101)
AREAS = [abs(EARTH.geometry_area_perimeter(shapely.orient_polygons(one))[0]) for one in (BLOCK, HOUSE)]


def projected(shape, crs):
    return shapely.transform(shape, pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform, interleaved=False)


def geojson(file):
    features = [
        {"type": "Feature", "properties": properties, "geometry": json.loads(shapely.to_geojson(shape))}
        for shape, properties in (
            (BLOCK, {"height": "21 m"}),
            (HOUSE, {"building:levels": 2}),
            (shapely.Point(10.75, 59.9), None),
        )
    ]
    file.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8-sig")
    return file


def by_gdal(file, crs):
    shapes = shapely.to_wkb([projected(one, crs) for one in (BLOCK, HOUSE)])
    columns = [np.array([21, np.nan]), np.array([7, 2])]
    pyogrio.raw.write(file, shapes, columns, ["HEIGHT", "floors"], geometry_type="Polygon", crs=f"EPSG:{crs}")
    return file


def osm(file):
    rings = [BLOCK.exterior, BLOCK.interiors[0], HOUSE.exterior, shapely.box(10.74, 59.9, 10.76, 59.92).exterior]
    tags = ["", "", '<tag k="building" v="yes"/><tag k="building:levels" v="2"/>', '<tag k="landuse" v="residential"/>']
    nodes = [
        f'<node id="{10 * n + i + 1}" lon="{x}" lat="{y}"/>'
        for n, ring in enumerate(rings)
        for i, (x, y) in enumerate(ring.coords[:-1])
    ]
    ways = [
        f'<way id="{n + 1}">' + "".join(f'<nd ref="{10 * n + i % 4 + 1}"/>' for i in range(5)) + f"{tags[n]}</way>"
        for n in range(4)
    ]
    relation = (
        '<relation id="1"><member type="way" ref="1" role="outer"/><member type="way" ref="2" role="inner"/>'
        '<tag k="type" v="multipolygon"/><tag k="building" v="yes"/><tag k="height" v="21"/></relation>'
    )
    file.write_text("\n".join(['<?xml version="1.0"?>', '<osm version="0.6">', *nodes, *ways, relation, "</osm>"]))
    return file


@pytest.mark.parametrize(
    ("write", "crs"),
    [
        (lambda folder: geojson(folder / "a.geojson"), "EPSG:32632"),
        (lambda folder: osm(folder / "a.osm"), "EPSG:32632"),
        (lambda folder: by_gdal(folder / "a.shp", 25832), "EPSG:25832"),
        (lambda folder: by_gdal(folder / "a.gpkg", 3857), "EPSG:32632"),
    ],
)
def test_footprints_have_their_area_on_the_ellipsoid_and_their_heights(tmp_path, write, crs):
    scene = rt.read_gis(write(tmp_path))
    found = sorted((-one.height, one.footprint.area) for one in scene.buildings)
    assert (np.ravel(found), scene.crs) == (pytest.approx([-21, AREAS[0], -6, AREAS[1]], rel=0.002), crs)


def test_a_rule_chooses_the_field(tmp_path):
    file = by_gdal(tmp_path / "a.gpkg", 25832)
    assert [one.height for one in rt.read_gis(file, {"a": rt.LayerRule(storeys_from="FLOORS")}).buildings] == [21, 6]
    with pytest.raises(rt.InputError, match=r"no field 'hight'. Did you mean 'HEIGHT'"):
        rt.read_gis(file, {"a": rt.LayerRule(height_from="hight")})


def test_web_mercator_in_a_drawing_is_suspected_and_corrected(tmp_path):
    file = draw(tmp_path / "a.dxf", lambda space: Pen(space).outline(projected(BLOCK, 3857), "BUILDINGS"))
    assert "Web Mercator" in rt.read_dxf(file).warnings[-1]
    assert rt.read_dxf(file, crs="EPSG:3857").buildings[0].footprint.area == pytest.approx(AREAS[0], rel=0.002)
    file.with_suffix(".prj").write_text(pyproj.CRS(3857).to_wkt("WKT1_ESRI"))
    assert rt.read_dxf(file).buildings[0].footprint.area == pytest.approx(AREAS[0], rel=0.002)


def test_a_map_in_feet_keeps_its_coordinates(tmp_path):
    tower = projected(shapely.box(-73.99, 40.75, -73.9897, 40.7502), 2263)
    scene = rt.read_dxf(draw(tmp_path / "a.dxf", lambda space: Pen(space).outline(tower, "BUILDINGS")), crs="EPSG:2263")
    assert scene.bounds == pytest.approx(np.array(tower.bounds) * 1200 / 3937)
    assert scene.buildings[0].footprint.contains(shapely.Point(rt.from_degrees(scene, 40.7501, -73.98985)))


STUDY = """frequency = "3.5 GHz"
[scene]
file = "a.geojson"
ground = "none"
{more}
[[transmitters]]
name = "mast"
latitude = 59.909
longitude = 10.75
height = 30
[receivers]
file = "rx.csv"
[trace]
max_depth = 0
"""


def test_antennas_by_latitude_and_longitude(tmp_path):
    geojson(tmp_path / "a.geojson")
    (tmp_path / "rx.csv").write_text("Lat;Lon;Height\n59,905;10,76;30\n")
    (tmp_path / "study.toml").write_bytes(STUDY.format(more="").replace("\n", "\r\n").encode("utf-8-sig"))
    result = rt.run(rt.load_study(tmp_path / "study.toml"))
    assert result.links["path_loss_db"][0] == pytest.approx(
        free_space_db(EARTH.inv(10.75, 59.909, 10.76, 59.905)[2]), abs=0.01
    )
    rt.write_results(result, tmp_path / "out", report=False)
    assert rt.load_result(tmp_path / "out" / "result.nc").study.scene.crs == "EPSG:32632"


def test_terrain_in_degrees_is_warped_under_the_map(tmp_path):
    geojson(tmp_path / "a.geojson")
    place = rasterio.Affine(0.001, 0, 10.74, 0, -0.001, 59.92)
    with rasterio.open(tmp_path / "t.tif", "w", "GTiff", 30, 30, 1, "EPSG:4326", place, "float32") as raster:
        raster.write(np.tile(np.arange(30, dtype="f4"), (30, 1)), 1)
    (tmp_path / "study.toml").write_text(STUDY.format(more='terrain = { file = "t.tif" }'))
    study = rt.load_study(tmp_path / "study.toml")
    vertices = study.scene.meshes[0].vertices
    nearest = np.hypot(*(vertices[:, :2] - study.transmitters[0].position[:2]).T).argmin()
    assert vertices[nearest, 2] == pytest.approx(9.5, abs=1)
