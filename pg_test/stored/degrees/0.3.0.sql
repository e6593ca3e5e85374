SELECT pg_catalog.set_config('search_path', '', false);
CREATE EXTENSION IF NOT EXISTS pg_polytope WITH SCHEMA public;
CREATE TABLE public.places (
    name text,
    shape public.polytope
)
PARTITION BY HASH (shape);
CREATE TABLE public.places_0 (
    name text,
    shape public.polytope
);
CREATE TABLE public.places_1 (
    name text,
    shape public.polytope
);
CREATE TABLE public.places_2 (
    name text,
    shape public.polytope
);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_0 FOR VALUES WITH (modulus 3, remainder 0);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_1 FOR VALUES WITH (modulus 3, remainder 1);
ALTER TABLE ONLY public.places ATTACH PARTITION public.places_2 FOR VALUES WITH (modulus 3, remainder 2);
COPY public.places_0 (name, shape) FROM stdin;
cable	SRID=4326;LINESTRING(-185 30,-175 30)
\.
COPY public.places_1 (name, shape) FROM stdin;
wreck	SRID=4326;POINT(-180 -5)
far	SRID=4326;POINT(725 52)
airspace	SRID=4326;POLYTOPE T(CELLS((179 60 0 1893456000,179 60 0 1893542400,179 60 120 1893456000,179 60 120 1893542400,182 60 0 1893456000,182 60 0 1893542400,182 60 120 1893456000,182 60 120 1893542400,182 61 0 1893456000,182 61 0 1893542400,182 61 120 1893456000,182 61 120 1893542400,179 61 0 1893456000,179 61 0 1893542400,179 61 120 1893456000,179 61 120 1893542400),(-1 +2,-3 +4,-5 +6,-7 +8,-9 +10,-11 +12,-13 +14,-15 +16,-1 +3,-2 +4,-5 +7,-6 +8,-9 +11,-10 +12,-13 +15,-14 +16,-1 +5,-2 +6,-3 +7,-4 +8,-5 +9,-6 +10,-7 +11,-8 +12,-9 +13,-10 +14,-11 +15,-12 +16,-13 +1,-14 +2,-15 +3,-16 +4),(-17 +18 +25 -26,-19 +20 +27 -28,-21 +22 +29 -30,-23 +24 +31 -32,-17 +19 +33 -34,-18 +20 +35 -36,-19 +21 +37 -38,-20 +22 +39 -40,-21 +23 +41 -42,-22 +24 +43 -44,-23 +17 +45 -46,-24 +18 +47 -48,-25 +27 +33 -35,-26 +28 +34 -36,-27 +29 +37 -39,-28 +30 +38 -40,-29 +31 +41 -43,-30 +32 +42 -44,-31 +25 +45 -47,-32 +26 +46 -48,+33 +37 +41 +45,+34 +38 +42 +46,+35 +39 +43 +47,+36 +40 +44 +48),(-49 +50 +53 -54 -61 +62,-50 +51 +55 -56 -63 +64,-51 +52 +57 -58 -65 +66,-52 +49 +59 -60 -67 +68,+53 +55 +57 +59 -69 +70,+54 +56 +58 +60 -71 +72,+61 +63 +65 +67 -69 +71,+62 +64 +66 +68 -70 +72),(+73 +74 +75 +76 -77 +78 +79 -80)))
\.
COPY public.places_2 (name, shape) FROM stdin;
buoy	SRID=4326;POINT(190 10)
pole	SRID=4326;POINT(17 90)
island	SRID=4326;POLYGON((179 -17,181 -17,181 -16,179 -16,179 -17))
plain	SRID=4326;POLYGON((260 40,261 40,261 41,260 40))
home	SRID=4326;POLYGON((4 50,5 50,5 51,4 50))
mislabelled	SRID=4326;POINT(85000 446000)
\.
CREATE INDEX places_shape_idx ON ONLY public.places USING gist (shape);
CREATE INDEX places_0_shape_idx ON public.places_0 USING gist (shape);
CREATE INDEX places_1_shape_idx ON public.places_1 USING gist (shape);
CREATE INDEX places_2_shape_idx ON public.places_2 USING gist (shape);
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_0_shape_idx;
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_1_shape_idx;
ALTER INDEX public.places_shape_idx ATTACH PARTITION public.places_2_shape_idx;
