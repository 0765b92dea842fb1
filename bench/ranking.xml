<?xml version="1.0"?>
<!DOCTYPE platform SYSTEM "https://simgrid.org/simgrid.dtd">
<platform version="4.1">
  <!-- 32 hosts on one switch, each with a full-duplex link. -->
  <cluster id="cluster" prefix="node" suffix="" radical="0-31" speed="10Gf" bw="10Gbps" lat="2us"/>
</platform>
