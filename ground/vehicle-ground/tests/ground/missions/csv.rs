use super::{assert_refused, read};
use crate::support::assert_has;

const ROUTE: [(f64, f64); 2] = [(38.6875, -9.225), (38.5, -9.25)];

#[test]
fn every_layout_gives_the_same_route() {
    for text in [
        "lat,lon\n38.6875,-9.225\n38.5,-9.25",
        "Longitude , Latitude\n\n-9.225 , 38.6875\n,\n-9.25 , 38.5\n",
        "sep=;\nSurvey of lat, long marks;;\n;;\nNome;Lat;Long\nA, norte;38,6875;-9,225\nW;38,5;-9,25\n",
        "lat,lon\n\"38,6875\",\"-9,225\"\n\"38,5\",\"-9,25\"\n",
        "#\tGPS latitude (°)\tGPS longitude (°)\n1\t+38.6875\t−9.225\n2\t38.5\t-9.25\n",
        "lat   lon\n38.6875   -9.225\n38.5      -9.25\n",
        "lat|lon|\n'38.6875|=\"-9.225\"|\n38.5|-9.25|\n",
        "lat,lon,note\n38.6875,-9.225,\"two\nlines\"\n38.5,-9.25\n",
        "lat_error,lat,lon\n1.5,38.6875,-9.225\n1.5,38.5,-9.25\n",
        "lat,lon,name\n38.6875,-9.225,E\n38.5,-9.25,S\n",
        "Latitude (N),Longitude (°W)\n38.6875,9.225\n38.5,9.25\n",
        "lat,N/S,lon,E/W\n38.6875,N,9.225,W\n38.5,N,9.25,W\n",
        "lat,,lon,\n38.6875,N,9.225,W\n38.5,N,9.25,W\n",
        "Lat deg;min;hem;Lon deg;min;hem\n38;41,25;N;9;13,5;W\n38;30;N;9;15;W\n",
        "lat_d,lat_m,lat_s,lon_d,lon_m,lon_s\n38,41,15,-9,13,30\n38,30,0,-9,15,0\n",
        "A;9°13.5'W;38°41.25'N;2\nB;9°15'W;38°30'N;3\n",
    ] {
        assert_eq!(read(text).0, ROUTE, "{text}");
    }
}

#[test]
fn an_angle_is_read_however_it_is_written() {
    for (written, lon) in [
        ("9°13.5'W", -9.225),
        ("009º 13,5' W", -9.225),
        ("W 9 13 30", -9.225),
        ("9°13'30\"w", -9.225),
        ("9° 13′ 30″ West", -9.225),
        ("9°13'30''E", 9.225),
        ("9-13.5W", -9.225),
        ("-9:13:30", -9.225),
        ("-0°30'", -0.5),
        ("9.225°", 9.225),
        ("1E-05", 0.00001),
        ("-9,225E+00", -9.225),
        ("9", 9.0),
    ] {
        assert_eq!(read(format!("lat;lon\n1.5;{written}")).0, [(1.5, lon)], "{written}");
    }
    for (written, cause) in [
        ("9°60'W", "less than 60"),
        ("9 041", "less than 60"),
        ("9.5°30'", "only the last"),
        ("-9°13'W", "both a minus sign"),
        ("9°13'O", "write W or E"),
        ("9°13'N", "that of a latitude"),
        ("9°30\"", "is not a longitude"),
        ("9.225.000", "is not a longitude"),
        ("0030.000W", "put a space"),
        ("NaN", "is not a longitude"),
        ("9E2", "is not a longitude"),
        ("", "no longitude"),
    ] {
        assert_refused(format!("lat;lon\n1.5;{written}"), "m:2:", cause);
    }
}

#[test]
fn a_degree_sign_from_excel_is_read() {
    let (points, notes) = read(b"lat;lon\r\n38\xb030'N;9\xb015'W\r\n");
    assert_eq!(points, ROUTE[1..]);
    assert_has(&notes, "line 2 is not valid UTF-8, so the file is taken as Windows-1252");
}

#[test]
fn whatever_is_assumed_or_left_out_is_told() {
    for (text, note) in [
        ("38.6875,-9.225\n38.5,-9.25", "m:1, so latitude is taken to come first"),
        ("X,Y\n-9.225,38.6875\n-9.25,38.5", "x is taken as the longitude"),
        ("lat,lon,speed\n38.6875,-9.225,2\n38.5,-9.25,1", "not used: \"speed\""),
        (
            "lat,lon\ndeg,deg\n38.6875,-9.225\n#38.1,-9.1\n38.5,-9.25\nEnd",
            "3 rows, the first at m:2",
        ),
        (
            "id,lat,lon\n1,38.6875,-9.225\n2,38.5,-9.25\nTotal,77.1875,-18.475",
            "1 row, the first at m:4",
        ),
        ("name,lat,lon\nA,38.6875,-9.225\n#B,38.5,-9.25", "even after a #, as at m:3"),
        ("38.1,-9.1\nlat,lon\n38.6875,-9.225\n38.5,-9.25", "m:1 is above the header"),
    ] {
        let (points, notes) = read(text);
        assert_eq!(points, ROUTE, "{text}");
        assert_has(&notes, note);
    }
}

#[test]
fn an_ambiguous_table_is_refused_with_its_line() {
    for (text, place, cause) in [
        ("lat,lon\n38.5,-9.25\n\n38,5,-9,25", "m:4:", "4 cells for 2 columns"),
        ("lat,lon,depth,note\n38.5,9,25", "m:2:", "decimal comma"),
        ("1,38.5,-9.25", "m:1:", "no header"),
        ("38,5", "m:1:", "no header"),
        ("Lat;;Lon;\n38;41,25;-9;13,5", "m:2:", "may be part of the latitude"),
        (
            "start lat,start lon,end lat,end lon\n1.5,2.5,3.5,4.5",
            "m:1:",
            "may each be the latitude",
        ),
        ("lat,lon (W)\n38.5,-9.25", "m:2:", "take one away"),
        ("name,Easting,Northing\nA,480000,4280000", "m:1:", "metres"),
        ("x (m),y (m)\n10,20", "m:1:", "metres"),
        ("x,y\n480000,4280000", "m:2:", "metres"),
        ("lat,lon,name\n38.5,-9.25,\"A\n38.6,-9.25,B\n", "m:2:", "not closed"),
        ("name,lat,lon\n\"A,38.5,-9.25\n38.6,-9.25,1.5\n", "m:2:", "not closed"),
        ("type,lat,lon\nwaypoint,38.5,-9.25\nfence,38.6,-9.25", "m:3:", "only waypoints"),
        ("lat,lon\n#REF!,-9.25\n38.5,-9.25", "m:2:", "is not a latitude"),
        ("// mine\n{}", "m:1:", "before the start"),
        ("lat,lon\n\0", "m ", "line 2 has a NUL"),
        ("Dear skipper", "m:1:", "a mission is GeoJSON"),
        ("lat,lon", "m ", "no waypoints"),
    ] {
        assert_refused(text, place, cause);
    }
}
