\set ECHO queries
CREATE TABLE parcels (id, wkt) AS VALUES
  ('farm', 'POLYGON((0 0,50 0,50 20,30 20,30 40,0 40,0 0),(8 8,16 8,16 16,8 16,8 8))'),
  ('mill', 'POLYGON((30 20,50 20,50 0,80 0,80 40,30 40,30 20))');
CREATE TABLE noise (id, wkt) AS VALUES ('road', 'POLYGON((-6 2,86 24,86 37,-6 13,-6 2))');

SELECT a_feature AS parcel, b_feature AS zone, measure, a_share FROM complex_pieces('parcels', 'noise', 'identity');

-- The same function in 4D: the parcels, 10 high for 60 seconds, against a cloud that drifts east.
CREATE TABLE airspace AS
SELECT * FROM complex_extrude($$SELECT * FROM complex_extrude('parcels', 0, 10)$$, 0, 60);
CREATE TABLE puff AS
SELECT * FROM complex_extrude($$SELECT 'cloud' AS id, 'POLYGON((-10 25,0 25,0 35,-10 35,-10 25))' AS wkt$$, 5, 15);
CREATE TABLE cloud AS
SELECT * FROM complex_transform($$SELECT * FROM complex_extrude('puff', 0, 60)$$, '{{1,0,0,1},{0,1,0,0},{0,0,1,0},{0,0,0,1}}');

SELECT a_feature AS parcel, measure AS volume_seconds, lo[4] AS since, hi[4] AS until FROM complex_pieces('airspace', 'cloud');

\set ECHO none
SELECT complex_as_svg($$SELECT * FROM complex_overlay('parcels', 'noise', 'union')$$) \g (format=unaligned tuples_only=on) target/demo.svg
\echo A picture of the union is in target/demo.svg.
