<?xml version="1.0" encoding="UTF-8"?>
<LandXML xmlns="http://www.landxml.org/schema/LandXML-1.2" version="1.2" date="2026-12-19" time="19:59:38">
<Units><Metric areaUnit="squareMeter" volumeUnit="cubicMeter" temperatureUnit="celsius" pressureUnit="milliBars" linearUnit="meter"/></Units>
<CoordinateSystem epsgCode="32616" name="WGS 84 / UTM zone 16N" ogcWktCode="PROJCRS[&quot;WGS 84 / UTM zone 16N&quot;,BASEGEOGCRS[&quot;WGS 84&quot;,DATUM[&quot;World Geodetic System 1984&quot;,ELLIPSOID[&quot;WGS 84&quot;,6378137,298.257223563,LENGTHUNIT[&quot;metre&quot;,1]]],PRIMEM[&quot;Greenwich&quot;,0,ANGLEUNIT[&quot;degree&quot;,0.0174532925199433]],ID[&quot;EPSG&quot;,4326]],CONVERSION[&quot;UTM zone 16N&quot;,METHOD[&quot;Transverse Mercator&quot;,ID[&quot;EPSG&quot;,9807]],PARAMETER[&quot;Latitude of natural origin&quot;,0,ANGLEUNIT[&quot;degree&quot;,0.0174532925199433],ID[&quot;EPSG&quot;,8801]],PARAMETER[&quot;Longitude of natural origin&quot;,-87,ANGLEUNIT[&quot;degree&quot;,0.0174532925199433],ID[&quot;EPSG&quot;,8802]],PARAMETER[&quot;Scale factor at natural origin&quot;,0.9996,SCALEUNIT[&quot;unity&quot;,1],ID[&quot;EPSG&quot;,8805]],PARAMETER[&quot;False easting&quot;,500000,LENGTHUNIT[&quot;metre&quot;,1],ID[&quot;EPSG&quot;,8806]],PARAMETER[&quot;False northing&quot;,0,LENGTHUNIT[&quot;metre&quot;,1],ID[&quot;EPSG&quot;,8807]]],CS[Cartesian,2],AXIS[&quot;easting&quot;,east,ORDER[1],LENGTHUNIT[&quot;metre&quot;,1]],AXIS[&quot;northing&quot;,north,ORDER[2],LENGTHUNIT[&quot;metre&quot;,1]],ID[&quot;EPSG&quot;,32616]]"/>
<Application name="dolfin-dem" version="0.1.0"/>
<Surfaces>
<Surface name="tin" desc="command: dolfin-dem grid survey.csv --crs EPSG:32616 --model thin-plate --res 20 --z-unit m -o metres.tif --uncertainty error.tif; iterations: 1; mesh: embedded; model: thin-plate; parameters: {&quot;tension&quot;: 0.0, &quot;smoothing&quot;: 0.0, &quot;degree&quot;: 2}; version: 0.1.0">
<Definition surfType="TIN">
<Pnts>
<P id="1">4000090.0 500030.0 46.60948944091797</P>
<P id="2">4000090.0 500050.0 53.81167984008789</P>
<P id="3">4000090.0 500070.0 62.828712463378906</P>
<P id="4">4000090.0 500090.0 64.98999786376953</P>
<P id="5">4000070.0 500010.0 45.63628005981445</P>
<P id="6">4000070.0 500030.0 43.59843826293945</P>
<P id="7">4000070.0 500050.0 53.24783706665039</P>
<P id="8">4000070.0 500070.0 65.04727172851562</P>
<P id="9">4000070.0 500090.0 67.74674224853516</P>
<P id="10">4000050.0 500010.0 47.53053283691406</P>
<P id="11">4000050.0 500030.0 47.433998107910156</P>
<P id="12">4000050.0 500050.0 53.953739166259766</P>
<P id="13">4000050.0 500070.0 61.42216491699219</P>
<P id="14">4000050.0 500090.0 63.73899841308594</P>
<P id="15">4000030.0 500010.0 52.46099853515625</P>
<P id="16">4000030.0 500030.0 55.546443939208984</P>
<P id="17">4000030.0 500050.0 55.525638580322266</P>
<P id="18">4000030.0 500070.0 54.83030319213867</P>
<P id="19">4000030.0 500090.0 56.91438674926758</P>
<P id="20">4000010.0 500010.0 55.790069580078125</P>
<P id="21">4000010.0 500030.0 61.82563781738281</P>
<P id="22">4000010.0 500050.0 56.76898956298828</P>
<P id="23">4000010.0 500070.0 49.487998962402344</P>
<P id="24">4000010.0 500090.0 52.07748031616211</P>
</Pnts>
<Faces>
<F>5 6 1</F>
<F>6 7 2</F>
<F>6 2 1</F>
<F>7 8 3</F>
<F>7 3 2</F>
<F>8 9 4</F>
<F>8 4 3</F>
<F>10 11 6</F>
<F>10 6 5</F>
<F>11 12 7</F>
<F>11 7 6</F>
<F>12 13 8</F>
<F>12 8 7</F>
<F>13 14 9</F>
<F>13 9 8</F>
<F>15 16 11</F>
<F>15 11 10</F>
<F>16 17 12</F>
<F>16 12 11</F>
<F>17 18 13</F>
<F>17 13 12</F>
<F>18 19 14</F>
<F>18 14 13</F>
<F>20 21 16</F>
<F>20 16 15</F>
<F>21 22 17</F>
<F>21 17 16</F>
<F>22 23 18</F>
<F>22 18 17</F>
<F>23 24 19</F>
<F>23 19 18</F>
</Faces>
</Definition>
</Surface>
</Surfaces>
</LandXML>
