<?xml version="1.0" encoding="UTF-8"?>
<mcsystem>
  <mcdag name="drive" deadline="4">
    <actor name="A"><clo>1</clo><chi>0</chi><fprob>0.01</fprob></actor>
    <actor name="a"><clo>1</clo><chi>2</chi></actor>
    <ftm name="a" type="mkfirm"><m>1</m><k>2</k></ftm>
    <ports><port name="p" srcActor="A" dstActor="a"/></ports>
  </mcdag>
  <mcdag name="map" deadline="6">
    <actor name="a"><wcet number="0">1</wcet><wcet number="1">2</wcet><wcet number="2">3</wcet></actor>
    <actor name="b"><wcet number="0">2</wcet><wcet number="1">0</wcet><wcet number="2">0</wcet></actor>
    <ftm name="vote" type="voter">
      <wcet number="0">1</wcet><wcet number="1">1</wcet><vtask>a</vtask><replicas>3</replicas>
    </ftm>
    <ports>
      <port name="p" srcActor="a" dstActor="vote"/>
      <port name="q" srcActor="vote" dstActor="b"/>
    </ports>
  </mcdag>
  <cores number="3"/>
  <bus width="8"/>
</mcsystem>
